"""Economic lot sizing with remanufacturing and separate setups (Van den Heuvel, 2006, chapter 7)."""
