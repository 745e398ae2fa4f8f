"""The parts of `tuning.py`: what may be tuned, the races, and their runs."""
