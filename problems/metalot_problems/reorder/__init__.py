"""Reorder policies for one item under uncertain demand (Axsäter, Inventory Control, chapter 6)."""
