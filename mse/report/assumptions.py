"""What was assumed, and how to get the same numbers again."""

from typing import Any

import tomlkit

from mse.report import digits
from mse.report.blocks import Cell, Table
from mse.report.reported_study import ReportedStudy, heading
from mse.report.rule_words import rule_in_words

_TOO_LONG_FOR_A_TABLE = ("ages", "weight_g", "maturity", "fleets", "role", "weight")


def procedure_table(study: ReportedStudy) -> Table:
    rows = []
    for series in study.series:
        if keys := dict(study.scenario["procedures"].get(study.evaluation.procedures[series.procedure], {})):
            rule, assessment = keys.pop("rule", {}), in_words(keys.pop("assessment", "none"))
            does = rule_in_words(rule, study.unit)
            described = Cell(in_words(rule), note=does and f"It {does}.")
            rows.append([heading(series), described, Cell(assessment, note=in_words(keys))])
    headings = [Cell("Procedure"), Cell("Rule"), Cell("Assessment")]
    return Table(name="procedures", title="The procedures", style="words", headings=headings, rows=rows)


def model_table(study: ReportedStudy) -> Table:
    evaluation, rows = study.evaluation, []
    for name, weight in zip(evaluation.models, evaluation.weights, strict=False):
        keys = {
            key: one
            for key, one in study.scenario["operating_models"][name].items()
            if key not in _TOO_LONG_FOR_A_TABLE
        }
        mortality, recruitment = (Cell(in_words(keys.pop(key, "default"))) for key in ("mortality", "recruitment"))
        rows.append([Cell(name, note=role_in_words(weight)), mortality, recruitment, Cell(in_words(keys))])
    headings = [Cell(text) for text in ("Operating model", "Natural mortality", "Recruitment", "Besides")]
    return Table(name="models", title="The operating models", style="words", headings=headings, rows=rows)


def role_in_words(weight: float) -> str:
    return f"Reference, weight {digits.percent(weight)}" if weight else "Robustness"


def new_keys_text(study: ReportedStudy) -> str:
    return "" if study.new_keys is None else tomlkit.dumps(study.new_keys) or "# None were given."


def in_words(value: Any) -> str:
    if isinstance(value, dict):
        keys = ", ".join(
            f"{key} ({in_words(one)})" if isinstance(one, dict) else f"{key} {in_words(one)}"
            for key, one in value.items()
            if key != "kind"
        )
        return ": ".join(filter(None, [str(value.get("kind", "")), keys]))
    if isinstance(value, list):
        return f"[{', '.join(map(in_words, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
