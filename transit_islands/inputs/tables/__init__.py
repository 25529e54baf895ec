"""The reader of tables, whatever their format."""
