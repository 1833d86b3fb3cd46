"""Our results beside the published ones. `python -m validation` remakes docs/validation.md.

Each module in `validation/reports` covers one report. It defines:

- `TITLE`, which starts each of its rows;
- `rows()`, a list of `Row` computed from the input tables. It raises `Unavailable` if it needs files that are absent;
- `NOT_REPRODUCED` and `LEFT_OUT`, lists of sentences (both optional).
"""
