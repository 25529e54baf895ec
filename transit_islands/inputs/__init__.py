"""The readers of input files, one for each format."""
