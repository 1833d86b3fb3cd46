"""From data to an operating model: the fit, its draws, and the saved fit."""
