"""Optimising a user's own function: in one call, by ask and tell, or through a DEAP toolbox."""
