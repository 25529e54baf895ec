"""`python -m transit_islands`."""

from transit_islands.cli import main

main()
