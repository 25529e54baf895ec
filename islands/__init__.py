"""An island model: populations, its searches, and the topologies and policies of migration.

It knows nothing about buses, Ray or files.
"""
