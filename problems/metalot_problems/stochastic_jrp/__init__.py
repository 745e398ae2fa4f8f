"""Joint replenishment under compound Poisson demand (Axsäter, Inventory Control, section 7.3.2)."""
