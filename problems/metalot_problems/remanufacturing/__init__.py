"""Lot sizing in which all demand is met by remanufacturing returns (Van den Heuvel, 2006, section 6.3)."""
