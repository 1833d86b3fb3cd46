"""Refuse any circle of imports between modules. Imports inside functions, and those for types only, count."""

import sys
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import grimp

PACKAGES = ("mse", "operating_models", "herring_common")


def find_circle(packages: Sequence[str]) -> list[str]:
    """Modules of which each imports the next, ending with the first; empty if there are none."""
    graph = grimp.build_graph(*packages, cache_dir=None)
    try:
        TopologicalSorter({name: graph.find_modules_that_directly_import(name) for name in graph.modules}).prepare()
    except CycleError as error:
        return error.args[1]
    return []


if __name__ == "__main__":
    if circle := find_circle(sys.argv[1:] or PACKAGES):
        sys.exit(f"A circle of imports: {' -> '.join(circle)}")
