"""The parts of the report that `page.py` puts together."""
