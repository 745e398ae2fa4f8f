"""Joint replenishment with constant demand (Axsäter, section 7.3.1)."""
