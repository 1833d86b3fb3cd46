"""The simulated truth: one file for each process. Arrays are [replicate, stock, age] unless they say otherwise."""
