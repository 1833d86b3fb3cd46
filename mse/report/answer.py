"""The answer in a few plain sentences, made from the numbers, and what the reader must know before trusting it."""

import json
from collections.abc import Iterator

import numpy as np

from mse.performance.metrics import RISKS, STOCK
from mse.performance.ranking import Standing, difference, is_clear
from mse.performance.trajectories import ALL
from mse.performance.verdicts import Outcome, Verdict
from mse.report.digits import counted, listed, percent, quantity
from mse.report.reported_study import ReportedStudy, threshold_text

FEW_REPLICATES = 30
_CATCH = (ALL, "mean_catch_t")


def answer(study: ReportedStudy) -> list[str]:
    """The first is the headline."""
    if not study.standings:
        return ["No procedure here goes fishing.", _no_fishing(study)]
    paragraphs = [
        _headline(study),
        " ".join(_the_leader(study)),
        " ".join([*_close_calls(study), *_weak_spots(study)]),
        _no_fishing(study),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def caveats(study: ReportedStudy) -> list[str]:
    """What every report that rests on these data must say."""
    sources = json.loads(study.evaluation.results.attrs.get("data_sources", "[]"))
    return list(dict.fromkeys(caveat for source in sources for caveat in source["caveats"]))


def cautions(study: ReportedStudy) -> list[str]:
    """What went wrong in the run, or limits what it can show."""
    replicates = study.evaluation.replicates
    few = f"With {counted(replicates, 'replicate')}, these numbers are rough, and so are their errors. Run more."
    return [
        *_trouble(study, "prob_assessment_failed", "The assessment sometimes failed, and the fallback set the TAC"),
        *_trouble(
            study, "prob_shortfall", "There were sometimes too few fish for the catch that the fleets tried to take"
        ),
        *([few] if replicates < FEW_REPLICATES else []),
        *_unmeasured(study),
        *json.loads(study.evaluation.results.attrs.get("warnings", "[]")),
    ]


def what_would_settle(verdict: Verdict) -> str:
    if verdict.replicates < 2:
        return "one replicate settles nothing"
    needed = verdict.replicates_needed
    return f"about {needed:,} replicates would settle it" if needed else "too near the threshold to settle"


def added_risk(study: ReportedStudy, procedure: int, stock: int) -> str:
    """ "adds 7 points to the risk", replicate against replicate with no fishing."""
    evaluation, key = study.evaluation, (study.first_period, study.safety.name)
    gap, error = difference(evaluation, key, (evaluation.unfished, stock), (procedure, stock))
    if abs(gap) < 0.01:
        return "changes the risk by less than 1 percentage point" if gap else "added no risk in these replicates"
    points = round(100 * abs(gap))
    size = f"{points}{f' ±{max(round(100 * error), 1)}' if error > 0 else ''} percentage point{'s' * (points != 1)}"
    return f"adds {size} to the risk" if gap > 0 else f"takes {size} off the risk"


def quoted(names: list[str]) -> str:
    return listed([f"“{name}”" for name in names])


def _named(study: ReportedStudy, standings: list[Standing]) -> str:
    return quoted([study.evaluation.procedures[one.procedure] for one in standings])


def _with_outcome(study: ReportedStudy, outcome: Outcome) -> list[Standing]:
    return [one for one in study.standings if one.outcome == outcome]


def _objectives_with(standing: Standing, outcome: Outcome) -> list[str]:
    return [name for name, verdict in standing.verdicts.items() if verdict.outcome == outcome]


def _headline(study: ReportedStudy) -> str:
    count, passing, total = len(study.objectives), _with_outcome(study, "pass"), len(study.standings)
    if not count:
        return "No objectives were set, so nothing passes or fails here."
    goal = {1: "the objective", 2: "both objectives"}.get(count, f"all {count} objectives")
    undecided = total - len(passing) - len(_with_outcome(study, "fail"))
    if total == 1:
        name = _named(study, study.standings)
        if undecided:
            return f"This run cannot say whether {name} meets {goal}."
        return f"{name} {'meets' if passing else 'does not meet'} {goal}."
    clearly = "clearly " if undecided else ""
    if not passing:
        hopeless = ", and nor would stopping all fishing" * bool(_out_of_reach(study))
        return f"No procedure {clearly}meets {goal}{hopeless}."
    if len(passing) == total:
        return f"{'Both' if total == 2 else f'All {total}'} procedures meet {goal}."
    if len(passing) == 1:
        return f"Only {_named(study, passing)} {clearly}meets {goal}."
    names = f": {_named(study, passing)}" if len(passing) <= 3 else ""
    return f"{len(passing)} of the {total} procedures {clearly}meet {goal}{names}."


def _the_leader(study: ReportedStudy) -> Iterator[str]:
    evaluation, leader = study.evaluation, study.standings[0]
    name, catch = _named(study, [leader]), quantity(*evaluation.value("mean_catch_t", leader.procedure), study.unit)
    equals = _with_outcome(study, "pass")
    if len(equals) > 1:
        lead, error = difference(evaluation, _CATCH, (leader.procedure, -1), (equals[1].procedure, -1))
        margin = (
            f"{quantity(lead, error, study.unit)} more"
            if is_clear(lead, error, evaluation.replicates)
            else "not clearly more"
        )
        among = "Of these, " if study.objectives else ""
        yield f"{among}{name} catches the most: {catch} a year, {margin} than {_named(study, equals[1:2])}."
    elif leader.outcome == "fail":
        missed = _objectives_with(leader, "fail")[0]
        best = "comes nearest" if len(study.objectives) == 1 else "does best by the objectives in their order"
        who = "It" if len(study.standings) == 1 else f"{name} {best}, but"
        yield f"{who} fails “{missed}”, {against(study, missed, leader.verdicts[missed])}."
        yield f"It catches {catch} a year."
    else:
        is_named = study.objectives and (equals or len(study.standings) == 1)
        yield f"{'It' if is_named else name} catches {catch} a year."
    limit = f"the limit ({study.limit})"
    yield f"Under it, {_state(study, leader.procedure, limit)}{_closures(study, leader.procedure)}."
    if _out_of_reach(study) and not study.several_stocks:
        yield f"Against no fishing, it {added_risk(study, leader.procedure, 0)} ({RISKS[study.safety.name]})."
    yield from _what_is_given_up(study) if study.objectives else _the_safest(study)


def against(study: ReportedStudy, objective: str, verdict: Verdict, *, named: bool = True) -> str:
    metric = study.evaluation.metric_of(study.objectives[objective])
    whose = f" for {verdict.stock}" if named and study.several_stocks and verdict.stock != ALL else ""
    threshold = threshold_text(verdict.threshold, metric)
    of_what = " of what no fishing achieves" * bool(study.objectives[objective].relative_to)
    return f"with {quantity(verdict.value, verdict.error, metric.shown_unit)}{of_what}{whose} against {threshold}"


def _state(study: ReportedStudy, procedure: int, limit: str = "the limit") -> str:
    evaluation, period = study.evaluation, study.first_period
    stock = study.worst_stock(evaluation.metrics["prob_above_limit"], procedure, period=period)
    share = percent(*evaluation.value("prob_above_limit", procedure, stock=stock, period=period))
    who = f"the stock most at risk, {evaluation.stocks[stock]}," if study.several_stocks else "the stock"
    when = "" if period == ALL else f" ({study.years_text(period)})"
    return f"{who} is above {limit} in {share} of years{when}"


def _closures(study: ReportedStudy, procedure: int) -> str:
    stock = study.worst_stock(study.evaluation.metrics["prob_closed"], procedure)
    share, error = study.evaluation.value("prob_closed", procedure, stock=stock)
    if share == 0:
        return f", and {'no fishery ever' if study.several_stocks else 'the fishery never'} closes"
    if study.several_stocks:
        return (
            f". Closures are most frequent for {study.evaluation.stocks[stock]}: {percent(share, error)} of all years"
        )
    return f", and the fishery is closed in {percent(share, error)} of all years"


def _richest(study: ReportedStudy) -> Standing:
    return max(study.standings, key=lambda one: study.evaluation.value("mean_catch_t", one.procedure)[0])


def _what_is_given_up(study: ReportedStudy) -> Iterator[str]:
    evaluation, leader = study.evaluation, study.standings[0]
    richest = _richest(study)
    loss, error = difference(evaluation, _CATCH, (richest.procedure, -1), (leader.procedure, -1))
    if is_clear(loss, error, evaluation.replicates):
        most_t = evaluation.value("mean_catch_t", richest.procedure)[0]
        missed = _objectives_with(richest, "fail")
        why_not = f"fails {quoted(missed)}" if missed else "is not shown to meet every objective"
        why_not = "" if leader.outcome == "fail" else f" but {why_not}"
        cost = f"{quantity(loss, error, study.unit)} a year ({percent(loss / most_t)})"
        yield f"It gives up {cost} against {_named(study, [richest])}, which catches the most{why_not}."
    elif len(study.standings) > 1 and len(_with_outcome(study, "pass")) < 2 and evaluation.replicates > 1:
        yield "No other procedure clearly catches more."


def _the_safest(study: ReportedStudy) -> Iterator[str]:
    safest = max(study.standings, key=lambda one: study.safety_of(one.procedure, study.together)[0])
    if safest is not study.standings[0]:
        catch = quantity(*study.evaluation.value("mean_catch_t", safest.procedure), study.unit)
        yield f"{_named(study, [safest])} is the safest: it catches {catch}, and {_state(study, safest.procedure)}."


def _close_calls(study: ReportedStudy) -> Iterator[str]:
    close = _with_outcome(study, "too close to call")
    if len(close) == 1:
        name = _objectives_with(close[0], "too close to call")[0]
        verdict = close[0].verdicts[name]
        evidence = f"{against(study, name, verdict)}: {what_would_settle(verdict)}"
        yield f"{_named(study, close)} is too close to call on “{name}”, {evidence}."
        if close[0] is not study.standings[0] and close[0] is not _richest(study):
            catch = quantity(*study.evaluation.value("mean_catch_t", close[0].procedure), study.unit)
            yield f"It would catch {catch} a year."
    elif close:
        who = _named(study, close) if len(close) <= 3 else f"{len(close)} procedures"
        yield f"{who} are too close to call with {counted(study.evaluation.replicates, 'replicate')}."


def _weak_spots(study: ReportedStudy) -> Iterator[str]:
    """A weighted mean can pass while one of its models fails."""
    evaluation, leader = study.evaluation, study.standings[0]
    if len(study.models) == 1 or not study.objectives or leader.outcome == "fail":
        return
    models = range(len(evaluation.weights))
    outcomes = [
        {evaluation.verdict(one, leader.procedure, at).outcome for one in study.objectives.values()} for at in models
    ]
    places = []
    for role, is_reference in (("reference", True), ("robustness", False)):
        names = [
            evaluation.models[at]
            for at in models
            if "fail" in outcomes[at] and bool(evaluation.weights[at]) == is_reference
        ]
        if len(names) > 2:
            places.append(f"{len(names)} of the {role} models")
        elif names:
            places.append(f"the {role} model{'s' * (len(names) > 1)} {quoted(names)}")
    if places:
        yield f"Taking the models one at a time, {_named(study, [leader])} fails in {' and in '.join(places)}."
    elif all(outcome == {"pass"} for outcome in outcomes):
        yield f"{_named(study, [leader])} passes in each of the {len(models)} models taken alone."


def _no_fishing(study: ReportedStudy) -> str:
    levels, errors = study.unfished_levels
    low, high = (percent(levels[at], errors[at]) for at in (levels.argmin(), levels.argmax()))
    whose = "the stocks are typically at" if study.several_stocks else "it is typically at"
    beyond = _out_of_reach(study)
    return (
        f"With no fishing at all, {_state(study, study.evaluation.unfished)}"
        + (f", and {quoted(beyond)} would still not be met" if beyond else "")
        + f". Late in the run {whose} {low if low == high else f'{low} to {high}'} of B0."
    )


def _out_of_reach(study: ReportedStudy) -> list[str]:
    """The objectives for the stock that even no fishing fails."""
    evaluation = study.evaluation
    return [
        name
        for name, objective in study.objectives.items()
        if evaluation.metrics[objective.metric].topic == STOCK
        and evaluation.verdict(objective, evaluation.unfished).outcome == "fail"
    ]


def _trouble(study: ReportedStudy, metric: str, what: str) -> Iterator[str]:
    evaluation = study.evaluation
    shares = np.nan_to_num(evaluation.numbers[ALL, metric][:-1, :-1, :-1, 0])
    if shares.any():
        model, procedure, stock = (int(at) for at in np.unravel_index(shares.argmax(), shares.shape))
        share = percent(*evaluation.value(metric, procedure, model=model, stock=stock))
        affected = int(shares.any(axis=(0, 2)).sum())
        place = f"under “{evaluation.procedures[procedure]}”"
        place += f" in the model “{evaluation.models[model]}”" * (len(shares) > 1)
        place += f" for {evaluation.stocks[stock]}" * study.several_stocks
        others = f" It also happened under {counted(affected - 1, 'other procedure')}." * (affected > 1)
        yield f"{what}: at worst in {share} of years, {place}.{others}"


def _unmeasured(study: ReportedStudy) -> Iterator[str]:
    evaluation = study.evaluation
    for name in evaluation.judging.metrics.own:
        missing = [period for period in evaluation.spans if np.isnan(evaluation.numbers[period, name][..., 0]).all()]
        if missing:
            yield (
                f"The results hold no values of your metric {name} for the period {quoted(missing)}, and code "
                "named in a results file is never run. To compute it, give `mse report` the scenario with --scenario."
            )
    for name, objective in study.objectives.items():
        if blind := [one for one in study.standings if one.verdicts[name].outcome == "not measured"]:
            why = "is 0 even with no fishing" if objective.relative_to else "has no value there"
            yield f"“{name}” could not be judged for {_named(study, blind)}: {objective.metric} {why}."
