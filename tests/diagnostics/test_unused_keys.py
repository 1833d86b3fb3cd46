"""Each scenario key is changed, and either moves the results or is named as unused."""

import copy
import functools
import re
import typing

import pytest

from herring_common.tables import Table
from mse.batches.fits import prepare_models
from mse.batches.identity import digest
from mse.batches.repeated_runs import RepeatedRuns
from mse.diagnostics.place import Place, inner_tables
from mse.diagnostics.unused import model_place, unused_in_model
from mse.diagnostics.unused_keys import unused_keys
from mse.errors import MseError
from mse.inputs.writing import write_data
from mse.performance.evaluation import evaluate
from mse.performance.tables import metric_rows, verdict_rows, weighted_rows
from mse.simulation.loop import run_loop
from mse.simulation.monitoring import first_data
from tests.diagnostics.specimens import FITTED, IMPORTED, JUDGED, MANAGED, OBSERVED, Or, write_estimates
from tests.support import ROOT, TWO_STOCKS, outcome, scenario

ROOTS = {"m.": "operating_models.base.", "p.": "procedures.rule."}
TYPED = {"format": 2, "years": 5, "replicates": 3, "m.history.years": 10}
READS_ALL = {"p.rule": {"kind": "python", "function": "mine.py:rule"}}
FITTED_TEXT = re.sub(
    r"b0_t.*\[procedures",
    'data = "data"\nmortality.kind = "constant"\nrecruitment.kind = "beverton-holt"\n[procedures',
    TWO_STOCKS,
    flags=re.DOTALL,
)
SPECIMENS = {
    **{f"judged: {name}": (TWO_STOCKS, TYPED, keys) for name, keys in JUDGED.items()},
    **{
        f"imported: {name}": (
            FITTED_TEXT,
            {"format": 2, "years": 4, "m.from_assessment": "estimates"} | READS_ALL,
            keys,
        )
        for name, keys in IMPORTED.items()
    },
    **{name: (TWO_STOCKS, TYPED | READS_ALL, keys) for name, keys in OBSERVED.items()},
    **{f"managed: {name}": (TWO_STOCKS, TYPED, keys) for name, keys in MANAGED.items()},
    **{
        f"fitted: {name}": (FITTED_TEXT, {"format": 2, "years": 3, "replicates": 2} | READS_ALL, keys)
        for name, keys in FITTED.items()
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    (folder / "mine.py").write_text(
        "def rule(status):\n    return 0.2 * status.forecast_t\n"
        + "".join(
            f"def {name}(results):\n    return 0 * results.b0_t + {share}\n"
            for name, share in (("low", 0.7), ("high", 0.9))
        )
    )
    for name, recruits in (("pairs", 300), ("other", 200)):
        (folder / f"{name}.csv").write_text(f"spawners_t,recruits_millions\n1e4,100\n2e4,{recruits}\n4e4,400\n")
    growing = {"history.years": 6, "growth": {"kind": "trend", "multiplier": 0.8, "years": [1, 6]}}
    data = outcome(growing, years=6, replicates=1).data
    write_data(data, folder / "data")
    write_estimates(data, folder / "estimates")
    write_estimates(data, folder / "other", 200)
    return folder


def plain(value):
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    return (
        [plain(each) for each in value] if isinstance(value, list) else value.value if isinstance(value, Or) else value
    )


def study_of(name, keys, folder):
    text, usual, _ = SPECIMENS[name]
    overrides = {ROOTS.get(key[:2], key[:2]) + key[2:]: value for key, value in (usual | plain(keys)).items()}
    return scenario(text=text, folder=folder, **overrides)


def leaves(value, path=()):
    """The path of each key that is given, and its value."""
    if (isinstance(value, dict) and value and not value.keys() <= {"north", "south"}) or (
        isinstance(value, dict) and all(isinstance(each, dict) for each in value.values())
    ):
        for key, each in value.items():
            if key != "kind":
                yield from leaves(each, (*path, key))
    elif isinstance(value, list) and isinstance(value[0], dict):
        for at, each in enumerate(value):
            yield from leaves(each, (*path, at))
    else:
        yield path, value


def others(value):
    """Values to try in its place. Those that are refused are passed over."""
    if isinstance(value, Or):
        yield value.other
    elif isinstance(value, bool):
        yield not value
    elif isinstance(value, str):
        yield from dict.fromkeys(word for some in words() if value in some for word in some if word != value)
    elif isinstance(value, dict):
        yield from ({**value, key: other} for key, each in value.items() for other in others(each))
    elif isinstance(value, list):
        yield from ([*value[:at], other, *value[at + 1 :]] for at in (0, len(value) - 1) for other in others(value[at]))
    elif isinstance(value, int) and abs(value) < 50:
        yield from (value + 1, value - 1, value + 3)
    else:
        yield from (type(value)(value * factor) if value else 0.3 for factor in (0.7, 1.3, 0.2, 3))


@functools.cache
def words():
    """The choices of each key."""

    def literals(hint):
        return (
            hint.__args__
            if typing.get_origin(hint) is typing.Literal
            else [each for inner in typing.get_args(hint) for each in literals(inner)]
        )

    fields = [field for table in all_tables() for key, field in table.model_fields.items() if key != "kind"]
    return [[each for each in literals(field.annotation) if isinstance(each, str)] for field in fields]


def changed(keys, path, value):
    keys = inner = copy.deepcopy(keys)
    for part in path[:-1]:
        inner = inner[part]
    inner[path[-1]] = value
    return keys


def judgement_of(study):
    with RepeatedRuns(workers=1) as runs:
        evaluation = evaluate(runs.run(study, "rule", range(1, 4)), study.judging)
    return repr([*metric_rows(evaluation), *weighted_rows(evaluation), *verdict_rows(evaluation)])


def result_of(name, study, folder):
    """The truth and the TACs, and the data where the rule is given them all."""
    if name.startswith("judged"):
        return judgement_of(study)
    prepared, procedure = prepare_models(study, folder / "fits")["base"], study.procedures["rule"].procedure
    world = prepared.world(range(1, study.replicates + 1))
    found = run_loop(prepared, world, procedure)
    arrays = {
        key: each
        for key, each in found.arrays.items()
        if key not in ("forecast_t", "b0_estimate_t", "assessment_failed")
    }
    return digest(arrays, found.data if procedure.rule.reads_all_data else None)


def named_in(study, folder):
    prepared, procedure = prepare_models(study, folder / "fits")["base"], study.procedures["rule"].procedure
    data = first_data(prepared)
    said = {
        "m.": unused_in_model(prepared.entry, model_place(study, prepared.entry, data)),
        "p.": unused_keys(procedure, Place(data=(data,), years=study.years, procedure=procedure)),
    }
    return {
        root + key
        for root, texts in said.items()
        for text in texts
        for key in re.findall("`(.*?)`", text.split(" unused:")[0])
    }


def moves(name, path, value, before, folder):
    """None if every other value is refused."""
    tried = False
    for other in others(value):
        try:
            after = result_of(name, study_of(name, changed(SPECIMENS[name][2], path, other), folder), folder)
        except MseError:
            continue
        if after != before:
            return True
        tried = True
    return False if tried else None


@pytest.mark.parametrize("name", SPECIMENS)
def test_each_key_is_used_or_named(name, folder):
    study = study_of(name, SPECIMENS[name][2], folder)
    before, named, faults = result_of(name, study, folder), named_in(study, folder), {}
    for path, value in leaves(SPECIMENS[name][2]):
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
        is_named = any(key == each or key.startswith((f"{each}.", f"{each}[")) for each in named)
        if isinstance(value, Or) and value.other == value.value:
            continue
        if (has_moved := moves(name, path, value, before, folder)) in (is_named, None):
            faults[key] = {True: "is used, but named", False: "is unused, in silence", None: "has no other value"}[
                has_moved
            ]
    assert not faults, str(faults)


def all_tables(base=Table):
    return {each for table in base.__subclasses__() for each in (table, *all_tables(table))}


def owner(table, key):
    """The class that first has the key."""
    return [each for each in table.__mro__ if key in getattr(each, "model_fields", ())][-1].__name__


def given_keys(table):
    for key in table.model_fields_set & type(table).model_fields.keys():
        yield f"{owner(type(table), key)}.{key}"
        for _, inner in inner_tables(table, key):
            yield from given_keys(inner)


# Keys that no small projection can show, by the tests that change them.
ELSEWHERE = {
    "conditioning/test_fit.py": "FitSettings.closed_routes FitSettings.method",
    "inputs/test_saved_files.py": "Reading.decimal Reading.encoding",
    "inputs/test_tables.py": "Reading.tables TableReading.columns TableReading.file TableReading.unit",
    "inputs/test_real_data.py": "TableReading.zero_is_missing",
    "api/test_advice_data.py": "Reading.add ImportedModel.reading",
    "docs/test_manual.py": "TopLevel.title",
    "report/test_units.py": "TopLevel.units",
    "user_code/test_own_code.py": "OwnAssessment.function OwnAssessment.time_limit_seconds RRule.function",
    "diagnostics/specimens.py": "TopLevel.operating_models TopLevel.objectives",
    "diagnostics/test_formats.py": "TopLevel.format TopLevel.procedures",
}


@pytest.mark.parametrize("file", ELSEWHERE)
def test_the_other_tests_give_their_keys(file):
    text = (ROOT / "tests" / file).read_text(encoding="utf-8")
    assert [key for key in ELSEWHERE[file].split() if key.split(".")[1] not in text] == []


def test_no_key_goes_untried(folder):
    tried = set()
    for name, (_, _, keys) in SPECIMENS.items():
        study = study_of(name, keys, folder)
        entry, top = study.operating_models["base"], {f"TopLevel.{key}" for key in keys}
        tried |= top.union(
            *map(given_keys, (entry.model, entry.standing, study.procedures["rule"].procedure, study.judging))
        )
    ours = [
        table for table in all_tables() if not table.__module__.startswith(("tests", "__")) and table.__name__[0] != "_"
    ]
    keys = {f"{owner(table, key)}.{key}" for table in ours for key in table.model_fields}
    listed = {key for some in ELSEWHERE.values() for key in some.split()}
    untried = " ".join(sorted(keys - tried - listed))
    assert not untried, f"Give these in specimens.py, and any reason for no effect in void_keys.py: {untried}"
