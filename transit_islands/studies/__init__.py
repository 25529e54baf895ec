"""Studies: a grid of settings, run over seeds at an equal budget and compared by rank tests."""
