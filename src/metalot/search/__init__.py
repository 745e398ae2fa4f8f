"""The one loop around every algorithm: budgets, the best so far, restarts, islands and checkpoints."""
