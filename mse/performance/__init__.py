"""Metrics and objectives, computed from stored results."""
