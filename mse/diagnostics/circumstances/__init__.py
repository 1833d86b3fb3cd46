"""Exceptional circumstances: whether the data since an evaluation are like those that it simulated."""
