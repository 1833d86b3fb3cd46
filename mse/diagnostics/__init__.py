"""Whether an estimate is to be trusted: a module for each method, and the one source of warnings."""
