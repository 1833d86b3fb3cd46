"""Tell a file that states no format where that has changed its numbers."""

from collections.abc import Iterator

from herring_common.tables import FORMAT, Table
from mse.assessments.catch_at_age import CatchAtAge
from mse.diagnostics.place import Place, inner_tables
from mse.diagnostics.unused_keys import why_void
from mse.scenario.schema import Scenario


def format_notes(scenario: Scenario, tables: list[tuple[Table, Place]]) -> Iterator[str]:
    if "format" in scenario.document.keys():  # noqa: SIM118
        return
    changes = [change for table, place in tables for change in _later_defaults(table, place)]
    if any(data.format_1 and data.format_1.fleets != data.fleets for _, place in tables for data in place.data):
        changes.append("fleets that no table lists fish together, and not in turn")
    if any(
        place.model
        and place.data[-1].catch_at_age_millions is not None
        and "catch_at_age_millions" in place.read
        and place.model.observation.catch_at_age_sd is None
        for _, place in tables
    ):
        changes.append("the catch at age goes on being reported")
    if changes:
        yield (
            f"This file states no `format`, so it has the defaults of format {FORMAT}: "
            f"{'; '.join(dict.fromkeys(changes))}. `format = 1` restores the earlier defaults, and "
            f"`format = {FORMAT}` keeps these."
        )


def _later_defaults(table: Table, place: Place) -> Iterator[str]:
    for key, earlier in table.format_1_defaults.items():
        value = getattr(table, key)
        if isinstance(table, CatchAtAge) and key == "mortality":  # left out, it follows the data
            value = next(
                (form for data in place.data if (form := table.model_form.for_data(data).mortality) != earlier),
                earlier,
            )
        if key not in table.model_fields_set and value != earlier and not why_void(table, key, place):
            yield f"`{key}` is {value}, not {earlier}"
    for key in type(table).model_fields:
        for _, inner in inner_tables(table, key):
            yield from _later_defaults(inner, place)
