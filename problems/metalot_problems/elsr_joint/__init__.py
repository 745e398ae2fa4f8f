"""Lot sizing with remanufacturing, where one setup serves both processes."""
