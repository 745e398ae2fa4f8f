"""Schedules in which the runs follow a free cyclic sequence, and lots vary in size (Dobson, 1987)."""
