"""Readers of an accepted assessment's estimates."""
