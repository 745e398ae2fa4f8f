"""Planned leadtimes in a serial line with rescheduling and tardiness costs (Yano, 1986)."""
