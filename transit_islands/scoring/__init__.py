"""From a network to its figures, in floating point, and the rules that it breaks."""
