"""The catch-at-age model of Haist and Schweigert (2009), for one stock or several."""

from mse.assessments.catch_at_age.keys import CatchAtAge

__all__ = ["CatchAtAge"]
