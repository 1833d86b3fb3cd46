"""Whatever the user gives is used, or named as unused: under one method, one procedure, or a model in a study."""

from collections.abc import Iterable, Iterator, Sequence

from herring_common.tables import Table
from mse.diagnostics.formats import format_notes
from mse.diagnostics.inputs import INPUTS, PART_OF
from mse.diagnostics.place import Place
from mse.diagnostics.unused_keys import unused_keys
from mse.diagnostics.uses import shows, skips, uses
from mse.inputs.data import Data
from mse.procedures.procedure import Procedure
from mse.scenario.schema import ModelEntry, Scenario

UNUSED_DATA = "Unused in these data"


def unused_data(data: Data, used: set[str], rows: Iterable[str] = ()) -> Iterator[str]:
    """One sentence, or none."""
    unused = [name for name, each in INPUTS.items() if name not in used and each.is_given(data)]
    if named := [*(INPUTS[name].words for name in unused if PART_OF.get(name) not in unused), *rows]:
        yield f"{UNUSED_DATA}: {'; '.join(named)}."


def unused_in_analysis(parts: Sequence[Table], data: Data, also: set[str]) -> Iterator[str]:
    """`parts` are the method of `mse assess`, and any assessment under it. They also read the inputs in `also`."""
    used = also.union(*((*uses(part, data), *shows(part, data)) for part in parts))
    yield from unused_data(data, used, skips(parts[-1], data))
    for part in parts:
        yield from unused_keys(part, Place(data=(data,)))


def unused_in_advice(procedure: Procedure, data: Data, also: Iterable[str] = ()) -> Iterator[str]:
    """The inputs in `also` are read by the checks for exceptional circumstances."""
    yield from unused_data(data, {*uses(procedure, data), *also}, skips(procedure, data))


def keys_unused_in_advice(scenario: Scenario, procedure: Procedure, data: Data) -> Iterator[str]:
    place = Place(data=(data,), procedure=procedure, format=scenario.format)
    yield from unused_keys(procedure, place)
    yield from format_notes(scenario, [(procedure, place)])


def model_place(scenario: Scenario, entry: ModelEntry, shown: Data) -> Place:
    """`shown` are the data that the model has given by its first TAC."""
    return Place(
        data=(shown, *filter(None, [entry.data])),
        years=scenario.years,
        format=scenario.format,
        model=entry.model,
        read=frozenset(name for each in scenario.procedures.values() for name in uses(each.procedure, shown)),
        deciding_models=sum(each.standing.role == "reference" for each in scenario.operating_models.values()),
    )


def unused_in_model(entry: ModelEntry, place: Place) -> Iterator[str]:
    """Data count as used if the model or any procedure reads them."""
    if entry.data:
        yield from unused_data(
            entry.data, {*place.read, *uses(entry.model, entry.data)}, skips(entry.model, entry.data)
        )
    yield from unused_keys(entry.standing, place)
    yield from unused_keys(entry.model, place)


def unused_in_fit(scenario: Scenario, entry: ModelEntry) -> Iterator[str]:
    """For `mse condition`, which has no use for the keys of the projection."""
    place = model_place(scenario, entry, entry.real_data)
    yield from (text for text in unused_in_model(entry, place) if text.startswith((UNUSED_DATA, "`fit.")))
    yield from format_notes(scenario, [(entry.model, place)])


def misread_data(procedure: Procedure, data: Data) -> Iterator[str]:
    """What a model follows but this procedure's assessment does not, though it says what the numbers mean."""
    used = set(uses(procedure, data))
    if procedure.assessment and "index_t" in used:
        ignored = {name for name, each in INPUTS.items() if each.describes and PART_OF.get(name, "index_t") in used}
        yield from unused_data(data, used | (INPUTS.keys() - ignored))
