"""The figures and the constraint violations of any network. Nothing here imports the search."""
