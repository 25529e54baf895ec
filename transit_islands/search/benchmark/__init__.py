"""The urban transit routing problem (UTRP) on a benchmark instance."""
