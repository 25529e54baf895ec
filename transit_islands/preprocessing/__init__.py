"""The steps that turn what the readers found into a `City`."""
