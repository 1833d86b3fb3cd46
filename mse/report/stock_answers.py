"""With several stocks, what can be done for each: the first thing that a manager reads."""

from collections import defaultdict
from collections.abc import Iterator

from mse.performance.choices import Choice, verdicts_for
from mse.performance.metrics import RISKS
from mse.performance.ranking import difference, is_clear
from mse.performance.trajectories import ALL
from mse.performance.verdicts import Outcome, Verdict, outcome_of
from mse.report import digits
from mse.report.answer import added_risk, against, quoted, what_would_settle
from mse.report.blocks import Cell, Table
from mse.report.reported_study import ReportedStudy
from mse.report.rule_words import rule_in_words

NO_CATCH = "None"


def headlines(study: ReportedStudy) -> list[str]:
    """Stocks with the same answer share a sentence."""
    groups: dict[str, list[str]] = defaultdict(list)
    for choice in sorted(study.stock_choices, key=lambda one: _outcome(one) != "pass"):
        groups[_in_brief(study, choice)].append(study.stock_name(choice.stock))
    return [f"{digits.listed(stocks, most=6)}: {answer}." for answer, stocks in groups.items()]


def rules_shown(study: ReportedStudy) -> list[str]:
    """What each procedure in the table does."""
    sentences = []
    for choice in sorted(study.stock_choices, key=lambda one: _outcome(one) != "pass"):
        keys = study.scenario["procedures"].get(study.evaluation.procedures[choice.procedure], {})
        stock = study.stock_name(choice.stock)
        own = keys.get("stock_rules", {}).get(stock)
        if words := rule_in_words(own or keys.get("rule", {}), study.unit):
            who = f"For {stock}, the procedure" if own else "The procedure"
            sentences.append(f"{who} {_name(study, choice.procedure)} {words}.")
    return list(dict.fromkeys(sentences))


def grounds(study: ReportedStudy) -> str:
    """What a procedure is held to, for a reader who has not seen the scenario."""
    limit = study.limit
    meaning = ", its size unfished" * limit.basis.endswith("b0")
    terms = [
        "A procedure is a rule for setting the catch.",
        *rules_shown(study),
        f"A stock should stay above the limit: {limit}{meaning}.",
        f"Risk is the share of {RISKS[study.safety.name]}.",
    ]
    demands = [_asks(study, name) for name, objective in study.objectives.items() if set(objective.thresholds) != {ALL}]
    return " ".join([*terms, *demands])


def _asks(study: ReportedStudy, name: str) -> str:
    """The objective that the table's risk belongs to is put in terms of that risk."""
    objective = study.objectives[name]
    thresholds = set(objective.thresholds.values())
    if objective is not study.safety_objective or objective.relative_to or len(thresholds) > 1:
        return study.asks(name)
    reach = study.reach(objective, as_phrase=True)
    return f"The objective “{name}” asks for a risk of at most {_as_risk(thresholds.pop())}{reach}."


def stock_table(study: ReportedStudy) -> Table:
    risk, period = RISKS[study.safety.name], study.first_period
    when = "" if period == ALL else f", {study.years_text(period)}"
    return Table(
        name="stock-answers",
        title="Each stock",
        style="answers",
        headings=[
            Cell("Stock"),
            Cell("Answer"),
            Cell("Catch", note="mean, a year"),
            Cell("Risk", note=risk + when),
            Cell("Risk with no fishing"),
            Cell("Years closed"),
        ],
        rows=[_row(study, choice) for choice in study.stock_choices],
    )


def provisos(study: ReportedStudy) -> Iterator[str]:
    """Why the stocks' answers cannot simply be put side by side."""
    if study.evaluation.stocks_mix:
        yield (
            "Fish move between the stocks, and the choice for each was tested with the same procedure on its "
            "neighbours. Test any mix of procedures as one before adopting it."
        )
    if pooled := [study.stock_name(one.stock) for one in study.stock_choices if _is_pooled(study, one)]:
        yield f"For {digits.listed(pooled)}, that procedure sets one TAC for a pool, so it cannot be adopted alone."
    if shared := [name for name, objective in study.objectives.items() if ALL in objective.thresholds]:
        yield f"These answers leave out what is asked of the stocks together: {quoted(shared)}. See the table below."


def _is_pooled(study: ReportedStudy, choice: Choice) -> bool:
    units = study.evaluation.results.variables.get("managed_as")
    return (
        units is not None and (units[choice.procedure].values == units[choice.procedure, choice.stock].values).sum() > 1
    )


def _name(study: ReportedStudy, procedure: int) -> str:
    return f"“{study.evaluation.procedures[procedure]}”"


def _catch_t(study: ReportedStudy, choice: Choice, procedure: int) -> float:
    return study.evaluation.value("mean_catch_t", procedure, stock=choice.stock)[0]


def _catch_text(study: ReportedStudy, choice: Choice) -> str:
    return digits.quantity(*study.evaluation.value("mean_catch_t", choice.procedure, stock=choice.stock), study.unit)


def _outcome(choice: Choice) -> Outcome:
    return "fail" if choice.out_of_reach else choice.outcome() if choice.unfished else "not measured"


def _in_brief(study: ReportedStudy, choice: Choice) -> str:
    name = _name(study, choice.procedure)
    if not choice.unfished:
        return "no objective to judge by"
    if choice.out_of_reach:
        return "no catch advised, at risk even with no fishing"
    if choice.outcome() == "pass":
        return f"can be fished, under {name}" if _catch_t(study, choice, choice.procedure) else f"closed, under {name}"
    if choice.outcome() != "fail":
        return "this run cannot say"
    if _is_closed(choice):
        return "no catch advised, every procedure tried is too risky"
    return "no procedure meets every objective"


def _is_closed(choice: Choice) -> bool:
    """Whether no catch is advised."""
    return bool(choice.out_of_reach) or all(
        any(each[one].outcome == "fail" for one in choice.protecting) for each in choice.verdicts.values()
    )


def _row(study: ReportedStudy, choice: Choice) -> list[Cell]:
    evaluation, brief = study.evaluation, _in_brief(study, choice)

    def cell(metric: str, procedure: int, period: str = ALL, *, as_risk: bool = False, note: str = "") -> Cell:
        value, error = evaluation.value(metric, procedure, stock=choice.stock, period=period)
        value, unit = 1 - value if as_risk else value, evaluation.metrics[metric].shown_unit
        return Cell(digits.quantity(value, error, unit), digits.plus_minus(value, error, unit), note)

    # The numbers are those of the answer. What fishing would do against it is told in words.
    shown = evaluation.unfished if _is_closed(choice) else choice.procedure
    under = f"if fished, under {_name(study, choice.procedure)}" * (_outcome(choice) != "pass")
    return [
        Cell(study.stock_name(choice.stock)),
        Cell(brief[0].upper() + brief[1:], note=" ".join(_why(study, choice)), outcome=_outcome(choice)),
        Cell(NO_CATCH) if _is_closed(choice) else cell("mean_catch_t", shown, note=under),
        cell(study.safety.name, shown, study.first_period, as_risk=True),
        cell(study.safety.name, evaluation.unfished, study.first_period, as_risk=True),
        cell("prob_closed", shown),
    ]


def _why(study: ReportedStudy, choice: Choice) -> Iterator[str]:
    name, verdicts = _name(study, choice.procedure), choice.verdicts[choice.procedure]
    if not verdicts:
        yield f"{name} catches the most, and {added_risk(study, choice.procedure, choice.stock)}."
    elif choice.out_of_reach:
        yield from _when_nothing_will_do(study, choice)
    elif choice.outcome() == "pass":
        yield from _when_it_passes(study, choice)
    else:
        objective, verdict = next(one for one in verdicts.items() if one[1].outcome == choice.outcome())
        evidence = _evidence(study, objective, verdict)
        if verdict.outcome == "fail":
            yield f"{name} comes nearest, but fails “{objective}”, {evidence}."
            catches = f"catches {_catch_text(study, choice)} a year, and " * _is_closed(choice)
            yield f"It {catches}{added_risk(study, choice.procedure, choice.stock)}."
            if objective in choice.protecting:
                is_met = choice.unfished[objective].outcome == "pass"
                yield "Closing the fishery would pass." if is_met else "Even closing the fishery may not be enough."
        elif verdict.outcome == "too close to call":
            yield f"{name} is too close to call on “{objective}”, {evidence}: {what_would_settle(verdict)}."
        else:
            yield f"“{objective}” could not be judged for {name}."


def _evidence(study: ReportedStudy, objective: str, verdict: Verdict) -> str:
    wanted = study.objectives[objective]
    if wanted is not study.safety_objective or wanted.relative_to:
        return against(study, objective, verdict, named=False)
    risk = digits.percent(1 - verdict.value, verdict.error)
    return f"with a risk of {risk} where {_as_risk(verdict.threshold)} is allowed"


def _as_risk(threshold: float) -> str:
    return f"{100 * (1 - threshold):.6g}%"


def _when_nothing_will_do(study: ReportedStudy, choice: Choice) -> Iterator[str]:
    name, added = _name(study, choice.procedure), added_risk(study, choice.procedure, choice.stock)
    others = [one for one in choice.verdicts[choice.procedure] if one not in choice.out_of_reach]
    first, *rest = choice.out_of_reach
    also = f", and {quoted(rest)}" if rest else ""
    yield f"Even closed, it fails “{first}”, {_evidence(study, first, choice.unfished[first])}{also}."
    does = f"it catches {_catch_text(study, choice)} a year"
    if choice.outcome() == "pass":
        yield f"If it is fished anyway, {name} does best: {does}, {added}, and meets {quoted(others)}."
    elif choice.outcome() == "too close to call":
        close = f"is too close to call on {quoted(others)}"
        yield f"If it is fished anyway, {name} may do: {does}, {added}, and {close}."
    else:
        yield f"If it is fished anyway, {name} comes nearest: {does}, and {added}."


def _when_it_passes(study: ReportedStudy, choice: Choice) -> Iterator[str]:
    passing = [rule for rule in choice.verdicts if choice.outcome(rule) == "pass"]
    count = len(choice.unfished)
    goal = {1: "the objective", 2: "both objectives"}.get(count, f"all {count} objectives")
    if len(passing) == 1:
        yield f"It {'alone clearly meets' if len(choice.verdicts) > 1 else 'meets'} {goal}."
    else:
        ends = ((rule, choice.stock) for rule in passing[:2])
        lead = difference(study.evaluation, (ALL, "mean_catch_t"), *ends)
        unclear = f", but not clearly more than {_name(study, passing[1])}"
        unclear *= not is_clear(*lead, study.evaluation.replicates)
        yield f"Of the {len(passing)} that meet {goal}, it catches the most{unclear}."
    own_t = _catch_t(study, choice, choice.procedure)
    richer = [rule for rule in choice.verdicts if _catch_t(study, choice, rule) > own_t]
    if close := [rule for rule in richer if choice.outcome(rule) == "too close to call"]:
        yield f"{_name(study, close[0])} catches more, but may not pass."
    elif richer and all(choice.outcome(rule) == "fail" for rule in richer):
        yield "Those that catch more fail."
    yield from _weak_models(study, choice)


def _weak_models(study: ReportedStudy, choice: Choice) -> Iterator[str]:
    """A weighted mean can pass while one of its models fails."""
    evaluation = study.evaluation
    failing = [
        evaluation.models[model]
        for model in range(len(evaluation.weights))
        if outcome_of(verdicts_for(evaluation, choice.stock, choice.procedure, model).values()) == "fail"
    ]
    if failing:
        models = f"the model {quoted(failing)}" if len(failing) == 1 else f"{len(failing)} of the models"
        yield f"It fails in {models} taken alone."
