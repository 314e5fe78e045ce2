"""Each statement of the paper and of docs/theory.md, checked by running circuits and agents."""
