"""The problems that islands solve, with one folder for each kind.

Workers import `*/problem.py`, so the `__init__.py` files above it import nothing.
"""
