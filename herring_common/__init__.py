"""Plumbing that the operating model and the procedures both need. It holds no equation."""
