"""The economic lot scheduling problem: cyclic schedules for many items on one machine (Axsäter, section 7.2.1)."""
