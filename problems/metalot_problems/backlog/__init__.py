"""Dynamic lot sizing in continuous time with a finite production rate and backlogging (Grubbström, 2013)."""
