"""The scenario file: reading it, its schema and its error messages."""
