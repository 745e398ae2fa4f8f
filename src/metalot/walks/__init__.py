"""The loop of every local search: drawing, pricing, accepting and making moves.

The loop is written once, in `moves.py`, `guide.py`, `tabu.py` and `loop.py`, in the part of Python that numba compiles.
It runs in the interpreter for plain functions, and as machine code for compiled ones, and takes the same path in both.
"""
