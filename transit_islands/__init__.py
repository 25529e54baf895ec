"""Redesign a city's bus network."""
