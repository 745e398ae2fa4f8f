"""The search for instances on which a method does badly. Start at `attacking.py`."""
