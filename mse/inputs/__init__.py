"""The data type, and its readers and writer."""
