"""Our results beside the published ones. `python -m validation` remakes docs/validation.md.

Each module in `validation/reports` covers one source. It defines:

- `TITLE`, and the source's `YEAR`: the newest come first;
- `SUMMARY`, its line at the top of the page: what is reproduced, and what is not;
- `rows()`, a list of `Row` computed from the input tables. It raises `Unavailable` if it needs files that are absent;
- `MEASURE`, what its figure shows: the rows that have a `drawn_as`;
- `NOT_REPRODUCED` and `LEFT_OUT`, lists of sentences (both optional).

A whole evaluation takes too long for `rows()`. Its module names the `PAGE` that has its results, and its benchmark
draws its figure with `figures.draw`.
"""
