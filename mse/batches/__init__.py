"""Cutting a run into tasks, computing them anywhere, and joining their pieces into the results file."""
