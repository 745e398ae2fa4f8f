"""Pricing with lot sizing: a price for each period, or one price for all."""
