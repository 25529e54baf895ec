"""The plain data that every layer above shares."""
