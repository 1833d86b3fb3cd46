"""Forecasts, harvest rules, and how they combine with an assessment. All of it sees only data."""
