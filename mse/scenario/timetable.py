"""A year as one line of events, and the surveys that go on."""

from collections.abc import Iterator, Sequence

import numpy as np

from herring_common.seasons import INSTANT, Season, in_turn
from mse.conditioning.recent_fishery import survey_plans
from mse.inputs.data import Data
from operating_models.fishery_setup import FisherySetup
from operating_models.surveys import Rhythm, SurveyPlan

SURVEY_HEADINGS = ("Survey", "Measures", "Ages", "Stocks", "Index", "Age samples")


def year_of_model(fishery: FisherySetup) -> str:
    fleets = [
        _fleet(name, gear.catches, ponds=gear.spawn_on_kelp is not None)
        for name, gear in zip(fishery.fleet_names, fishery.gears, strict=True)
    ]
    running = [plan for plan in fishery.surveys if (plan.index.running | _is_aged(plan)).any()]
    return _year(fishery.spawning_time, fleets, [gear.season for gear in fishery.gears], running)


def year_of_data(data: Data) -> str:
    fleets = [_fleet(fleet.name, fleet.catches) for fleet in data.fleets]
    return _year(data.spawning_time, fleets, data.seasons, survey_plans(data))


def survey_rows(plans: Sequence[SurveyPlan], stocks: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """A row for each survey and each way in which it goes on."""
    for title in dict.fromkeys(plan.title for plan in plans):
        columns = [plan for plan in plans if plan.title == title]
        plan, spans = columns[0], [age for each in columns for age in each.view.ages or ()]
        measures = plan.view.measures + " at age" * bool(plan.series) + f", part of {plan.part_of}" * bool(plan.part_of)
        ages = "all" if not spans else " to ".join(map(str, sorted({min(spans), max(spans)})))
        alike: dict[tuple[str, str], list[str]] = {}
        for at, stock in enumerate(stocks):
            indexed = next((each for each in columns if each.index.began[at]), plan)
            size, ageing = plan.age_samples[at], _how_often(plan.ageing, at)
            samples = f"{size:,.0f} fish {ageing}" if _is_aged(plan)[at] else ageing if size else "none"
            if indexed.index.began[at] or plan.ageing.began[at]:
                alike.setdefault((_how_often(indexed.index, at), samples), []).append(stock)
        for going_on, names in alike.items():
            yield title, measures, ages, "all" if len(names) == len(stocks) > 1 else ", ".join(names), *going_on


def _is_aged(plan: SurveyPlan) -> np.ndarray:
    return plan.ageing.running & (plan.age_samples > 0)


def _how_often(rhythm: Rhythm, stock: int) -> str:
    if not rhythm.running[stock]:
        return "ended" if rhythm.began[stock] else "none"
    return "every year" if rhythm.every_years[stock] == 1 else f"every {rhythm.every_years[stock]} years"


def _fleet(name: str, catches: str, *, ponds: bool = False) -> str:
    remarks = ["ponds its fish"] * ponds + ["immature fish too"] * (catches == "all")
    return f"{name} ({', '.join(remarks)})" if remarks else name


def _year(spawning_time: float, fleets: list[str], seasons: Sequence[Season], plans: Sequence[SurveyPlan]) -> str:
    """At one moment: recruits, pulses, spawning, surveys, and then a season that starts."""
    events = [(0.0, 0, "0: recruits enter"), (spawning_time, 2, f"{spawning_time:.3g}: spawning")]
    for together in in_turn(seasons):
        start, end = seasons[together[0]]
        what = "fishing by " + ", ".join(fleets[at] for at in together) + " together" * (len(together) > 1)
        is_pulse = end - start < 2 * INSTANT
        events.append((end, 1, f"{end:.3g}: {what}") if is_pulse else (start, 4, f"{start:.3g} to {end:.3g}: {what}"))
    surveys: dict[float, dict[str, None]] = {}
    for plan in plans:
        surveys.setdefault(spawning_time if plan.view.timing is None else plan.view.timing, {})[plan.title] = None
    for time, titles in surveys.items():
        named = "" if list(titles) == ["survey"] else f"{'s' * (len(titles) > 1)} {', '.join(titles)}"
        events.append((time, 3, f"{time:.3g}: survey{named}"))
    return " -> ".join(words for _, _, words in sorted(events, key=lambda event: event[:2]))
