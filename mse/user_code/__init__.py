"""A user's own functions, in Python or in R: reading them, calling them, and reading what they return."""

from mse.user_code.source import RFunction, UnusableCode, UserCode, UserFunction

__all__ = ["RFunction", "UnusableCode", "UserCode", "UserFunction"]
