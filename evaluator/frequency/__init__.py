"""Frequency-based transit assignment, in which service is described by headways."""
