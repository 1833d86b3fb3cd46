"""Running a scenario: the yearly loop, batches of it, and the results file."""
