"""The oracle, the look-compute-move loop, and its result."""
