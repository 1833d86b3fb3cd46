"""Name the keys that change nothing where they stand."""

from collections.abc import Iterator

from herring_common.tables import Table
from mse.diagnostics.place import Place, inner_tables
from mse.diagnostics.void_keys import VOIDS


def why_void(table: Table, key: str, place: Place) -> str | None:
    voids = (void for void in VOIDS if isinstance(table, void.table) and key in void.keys.split())
    return next((void.reason for void in voids if void.when(table, place)), None)


def unused_keys(table: Table, place: Place) -> Iterator[str]:
    """A sentence for each reason."""
    by_reason: dict[str, list[str]] = {}
    for path, reason in _void_keys(table, place, ""):
        by_reason.setdefault(reason, []).append(f"`{path}`")
    for reason, paths in by_reason.items():
        yield f"{', '.join(paths)} {'is' if len(paths) == 1 else 'are'} unused: {reason}."


def _void_keys(table: Table, place: Place, prefix: str) -> Iterator[tuple[str, str]]:
    for key in filter(place.given(table).__contains__, type(table).model_fields):
        if reason := why_void(table, key, place):
            yield prefix + key, reason
        else:
            for path, inner in inner_tables(table, key):
                yield from _void_keys(inner, place, f"{prefix}{path}.")
