"""Batches of runs: their description, execution, store, statistics and tuning."""
