"""The paper's bounds, exact probabilities, limits and shot budgets."""
