"""Capacitated lot sizing with setup times: many items on one machine over time (Axsäter, section 7.2.2)."""
