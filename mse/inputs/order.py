"""The order of the fleets and surveys. In format 1 it was that of the rows; since then only `fleets` lists one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from herring_common.seasons import just_before
from mse.inputs.cells import name_key
from mse.inputs.data import Data, Fleet, Listing


def in_fixed_order(data: Data, *, fleets_listed: bool) -> Data:
    """From data in the order of their rows. Fleets that no table lists fish together, and go by name."""
    listed = Listing(fleets=data.fleets, surveys=tuple(survey.name for survey in data.surveys))
    fleets, surveys = data.fleets, _surveys_by_start(data)
    if not fleets_listed and len(fleets) > 1:
        season = just_before(data.spawning_time)
        fleets = tuple(replace(fleet, season=season) for fleet in sorted(fleets, key=lambda f: name_key(f.name)))
        in_turn = f"in the order {', '.join(fleet.name for fleet in data.fleets)}"
        notes = tuple(
            f"With no table `fleets`, they fish {how}, just before spawning, and select by age."
            for how in ("together", in_turn)
        )
        listed, data = replace(listed, notes=((notes[0], notes[1]),)), replace(data, notes=(*data.notes, notes[0]))
    if (fleets, surveys) == (listed.fleets, listed.surveys):
        return data
    return replace(_reordered(data, fleets, surveys), format_1=listed)


def in_format(data: Data, scenario_format: int) -> Data:
    """The data as a scenario of this format reads their tables."""
    listed = data.format_1
    if scenario_format != 1 or listed is None:
        return data
    notes = dict(listed.notes)
    restored = _reordered(data, listed.fleets, listed.surveys)
    return replace(restored, notes=tuple(notes.get(note, note) for note in data.notes), format_1=None)


def _surveys_by_start(data: Data) -> tuple[str, ...]:
    """By first year and then by name, with the ages of one index side by side."""
    surveyed = np.asarray(np.isfinite(data.index_t).any(axis=(0, 1)))
    starts: dict[str, int] = {}
    for survey, years in zip(data.surveys, surveyed.T, strict=True):
        name, start = survey.series or survey.name, int(years.argmax()) if years.any() else len(years)
        starts[name] = min(start, starts.get(name, start))
    keys = {s.name: (starts[s.series or s.name], s.series or s.name, s.ages or ()) for s in data.surveys}
    return tuple(sorted(keys, key=keys.__getitem__))


def _reordered(data: Data, fleets: tuple[Fleet, ...], surveys: Sequence[str]) -> Data:
    by_fleet = [[old.name for old in data.fleets].index(fleet.name) for fleet in fleets]
    by_survey = [[old.name for old in data.surveys].index(name) for name in surveys]
    by_sampler = by_fleet + [len(fleets) + position for position in by_survey]
    tags = data.tags and replace(
        data.tags,
        scanned_share=data.tags.scanned_share.take(by_fleet, axis=-1),
        recovered=data.tags.recovered.take(by_fleet, axis=-1),
    )
    return replace(
        data,
        fleets=fleets,
        surveys=tuple(data.surveys[position] for position in by_survey),
        catch_t=data.catch_t.take(by_fleet, axis=3),
        index_t=data.index_t.take(by_survey, axis=3),
        index_sd=data.index_sd.take(by_survey, axis=3),
        age_counts=None if data.age_counts is None else data.age_counts.take(by_sampler, axis=3),
        oldest_aged=None if data.oldest_aged is None else data.oldest_aged.take(by_sampler, axis=3),
        tags=tags,
    )
