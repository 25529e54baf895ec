"""The problems that the islands solve: a city, a benchmark instance, or a user's own.

Workers import the modules that hold a problem, so no `__init__.py` above those imports anything.
"""
