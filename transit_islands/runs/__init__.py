"""One run of the search: sizing it, carrying it out, storing it and exporting its results."""
