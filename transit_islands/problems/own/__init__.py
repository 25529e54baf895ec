"""A user's own problem, which need have nothing to do with buses."""
