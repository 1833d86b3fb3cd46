"""Assessments and rules that the user writes, in Python and in R."""

import json
import os
import random
import shlex
import sys

import joblib
import numpy as np
import pandas as pd
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse import MseError
from mse.batches import plan, preview
from mse.batches.runner import Options, simulated
from mse.batches.shards import Shard, merged
from mse.simulation.loop import ReplicateFailure
from mse.user_code import sessions
from mse.user_code.calls import FAILURE, logging_calls
from mse.user_code.finding_r import find_rscript
from tests.batches.studies import load, run_into, wait_for
from tests.docs.test_manual import steps
from tests.support import ROOT, TWO_STOCKS, command, outcome, scenario

needs_r = pytest.mark.skipif(find_rscript() is None, reason="needs R")
LANGUAGES = ["python", pytest.param("r", marks=needs_r)]

# The body is given `year`, the year that the TAC is for, and `run_t`, last year's index plus catch by stock.
FILES = {
    "python": """import os, random, time, warnings
import numpy as np

def assess(data, **keys):
    year = data["catch"].year.max() + 1
    last = {{name: data[name][data[name].year == year - 1].groupby("stock") for name in ("index", "catch")}}
    run_t = last["index"].index_t.sum() + last["catch"].catch_t.sum()
    {}
    return {{"forecast_t": run_t}}
""",
    "r": """rm(list = ls())

assess <- function(data, ...) {{
  year <- max(data$catch$year) + 1
  last <- function(table, column) with(table[table$year == year - 1, ], tapply(get(column), stock, sum))
  run_t <- last(data$index, "index_t") + last(data$catch, "catch_t")

  {}
  list(forecast_t = run_t)
}}
""",
}


def own(folder, language, body="", *, source=None, **keys):
    name = {"python": "mine é.py", "r": "mine é.R"}[language]
    (folder / name).write_text(source or FILES[language].format(body), encoding="utf-8")
    return {"kind": language, "function": f"{name}:assess", **keys}


def looped(folder, assessment, **procedure):
    with logging_calls() as log:
        arrays = outcome(None, {"assessment": assessment, **procedure}, folder=folder, years=4, replicates=2).arrays
    return arrays, log


def study_file(folder, assessment):
    keys = ", ".join(f"{key} = {value!r}" for key, value in assessment.items())
    text = TWO_STOCKS.replace('kind = "perfect"', keys).replace("years = 12", "years = 3")
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_survey_method_written_by_a_user_gives_the_same_tacs(tmp_path, language, capfd):
    noise = {
        "python": 'print("x" * 70_000)',
        "r": 'cat(strrep("x", 7e4)); message("m"); closeAllConnections(); plot(1)',
    }
    with sessions.ending_sessions():
        arrays, log = looped(tmp_path, own(tmp_path, language, noise[language]))
    assert_allclose(arrays["tac_t"], looped(tmp_path, {"kind": "survey"})[0]["tac_t"], rtol=1e-12)
    assert not log.remarks and capfd.readouterr().out.count("x") == 8 * 70_000
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("language", "body", "message"),
    [
        ("python", "assert year != 2, 'singular'", "raised AssertionError: singular (mine é.py, line 8)"),
        ("python", "run_t *= np.nan if year == 2 else 1", 'NaN or no number as `forecast_t` of "north"'),
        ("python", "if year == 2: time.sleep(60)", "took over 2 s"),
        ("python", "if year == 2: os._exit(7)", "ended Python (exit status 7)"),
        ("python", "if year == 2: return {'forecast_t': [1, 2]}", "2 values with no names"),
        ("python", "if year == 2: return {'forecast_t': {'North': 1}}", 'Did you mean "north"'),
        ("python", "if year == 2: return 5", "one number, but the procedure needs `forecast_t`"),
        *(
            pytest.param("r", *case, marks=needs_r)
            for case in [
                ('if (year == 2) stop("a \\"singular\\"\\nmatrix")', 'a "singular"\nmatrix (mine é.R, line 8)'),
                ("if (year == 2) run_t[] <- NA", 'NaN or no number as `forecast_t` of "north"'),
                ("if (year == 2) run_t <- -run_t", "returned -"),
                ("if (year == 2) repeat {}", "took over 2 s"),
                ("if (year == 2) quit(status = 7)", "ended R (exit status 7)"),
                ("if (year == 2) run_t <- unname(c(run_t))", "2 values with no names"),
                ("if (year == 2) run_t <- c(run_t, run_t)", "names repeat"),
                ('if (year == 2) run_t <- "12"', "a character of length 1, not a number"),
            ]
        ),
    ],
)
def test_a_failed_call_is_counted_and_the_fallback_applies(tmp_path, language, body, message):
    limit = {"time_limit_seconds": 2} if "took" in message or "ended Python" in message else {}
    procedure = {"assessment": own(tmp_path, language, body, **limit)}
    with logging_calls() as log:
        arrays = outcome(None, procedure, folder=tmp_path, years=3, replicates=1).arrays
    assert arrays["assessment_failed"][0].tolist() == [[False] * 2, [True] * 2, [False] * 2]
    assert_array_equal(arrays["tac_t"][:, 1], arrays["tac_t"][:, 0])
    assert log.remarks[FAILURE][:2] == (1, 2) and message in log.remarks[FAILURE].text


@pytest.mark.parametrize("language", LANGUAGES)
def test_values_go_to_stocks_by_name(tmp_path, language):
    body = {
        "python": "import pandas; return pandas.DataFrame("
        "{'stock': ['south', 'north'], 'forecast_t': [300, 100], 'b0_t': [400, 200]})",
        "r": 'return(data.frame(stock = c("south", "north"), forecast_t = c(300, 100), b0_t = c(400, 200)))',
    }
    rule = {"kind": "cutoff", "rate": 1, "cutoff_b0": 0.25}
    assert (looped(tmp_path, own(tmp_path, language, body[language]), rule=rule)[0]["tac_t"] == [50, 200]).all()


@pytest.mark.parametrize(
    ("rule", "needed"),
    [({"kind": "cutoff", "cutoff_b0": 0.25}, "b0_t"), ({"kind": "constant-rate", "basis": "last-year"}, "spawning")],
)
def test_what_the_rule_reads_must_be_returned(tmp_path, rule, needed):
    arrays, log = looped(tmp_path, own(tmp_path, "python"), rule=rule | {"rate": 0.2})
    assert arrays["assessment_failed"].all() and f"needs `{needed}" in log.remarks[FAILURE].text


@pytest.mark.parametrize("language", LANGUAGES)
def test_warnings_unused_names_and_one_forecast_for_all_are_told(tmp_path, language):
    body = {
        "python": "warnings.warn('no convergence'); return {'forecast_t': 9, 'B0': 1}",
        "r": 'warning("no convergence"); return(list(forecast_t = 9, B0 = lm(1:3 ~ 1)))',
    }
    arrays, log = looped(tmp_path, own(tmp_path, language, body[language]))
    told = " ".join(log.texts)
    assert (arrays["forecast_t"] == 9).all() and "warned: no convergence" in told
    assert "`B0`, unused" in told and "each of the 2 stocks" in told


@needs_r
def test_r_gets_its_keys_and_may_source_its_neighbours(tmp_path):
    (tmp_path / "helper.R").write_text("scaled <- function(x) x * scale\n")
    source = """scale <- 2
        source("helper.R")
        assess <- function(data, n, on, word, ages, by, none) {
          stopifnot(identical(list(n, on, word, ages, none), list(3, TRUE, "s\\u00e9", c(2, 2.5), list())))
          list(forecast_t = lapply(by, scaled))
        }"""
    keys = {"n": 3, "on": True, "word": "sé", "ages": [2, 2.5], "by": {"south": 0.1, "north": 7}, "none": []}
    arrays, log = looped(tmp_path, own(tmp_path, "r", source=source, **keys))
    assert not log.remarks and (arrays["forecast_t"] == [14, 0.2]).all()


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_tables_are_those_of_simulate_and_of_advise(tmp_path, language):
    """Year 3's are compared with a replay of two years, as it is written and as it is read again."""
    body = {
        "python": "[table.to_csv(f\"{keys['to']}/{name}.csv\", index=False) for name, table in data.items()]",
        "r": 'for (name in names(data)) write.csv(data[[name]], sprintf("%s/%s.csv", ..1, name), row.names = FALSE)',
    }

    def study(to, years):
        (tmp_path / to).mkdir()
        assessment = own(tmp_path, language, body[language], to=(tmp_path / to).as_posix())
        return scenario(None, {"assessment": assessment}, folder=tmp_path, years=years)

    in_loop = run_into(tmp_path / "out", study("scratch", 3)).sel(replicate=4, year=3)
    mse.simulate(study("loop", 3), replicate=4)
    mse.simulate(study("other", 2), replicate=4, out=tmp_path / "written")
    advice = mse.advise(study("advise", 2), data=tmp_path / "written")
    assert_allclose(advice["tac_t"], in_loop["tac_t"].values.ravel(), rtol=1e-12)
    names = {path.name for path in (tmp_path / "written").glob("*.csv")} - {"truth.csv"}
    for place in ("loop", "advise"):
        assert {path.name for path in (tmp_path / place).iterdir()} == names >= {"ages.csv", "advice.csv"}
        for name in names:
            given, written = (pd.read_csv(tmp_path / folder / name) for folder in (place, "written"))
            pd.testing.assert_frame_equal(given, written, check_dtype=False, rtol=1e-12)


RANDOM = {
    "python": "run_t *= random.random() + np.random.rand() + np.random.default_rng().random()",
    "r": "run_t <- run_t * runif(1, 0, 3)",
}


@pytest.mark.parametrize("language", LANGUAGES)
def test_random_numbers_belong_to_the_replicate_and_the_year(tmp_path, language, monkeypatch):
    study, state = study_file(tmp_path, own(tmp_path, language, RANDOM[language])), random.getstate()
    whole = run_into(tmp_path / "whole", study)
    monkeypatch.setattr(plan, "WORLD_BYTES", 1)
    assert run_into(tmp_path / "apart", study, workers=2).equals(whole)
    data, _ = mse.simulate(study, replicate=5)
    assert_array_equal(data.forecast_t[0, :, -3:].T, whole["forecast_t"].sel(replicate=5).squeeze())
    assert random.getstate() == state

    draw = RANDOM[language].replace("run_t *=", "run_t[:] =").replace("run_t <- run_t *", "run_t[] <-")
    procedure = {"assessment": own(tmp_path, language, draw)}
    drawn = [outcome(None, procedure, folder=tmp_path, years=3, seed=seed).arrays["forecast_t"] for seed in (1, 2)]
    assert len(np.unique(drawn)) == 2 * 6 * 3


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_first_failure_is_told_with_its_replay_however_the_run_is_divided(tmp_path, language, monkeypatch):
    body = {"python": "assert random.random() < 0.7, 'singular'", "r": 'if (runif(1) > 0.7) stop("singular")'}
    study = study_file(tmp_path, own(tmp_path, language, body[language]))
    whole = run_into(tmp_path / "whole", study)
    replicate, year = np.argwhere(whole["assessment_failed"].squeeze().values[..., 0])[0] + 1
    (warning,) = (text for text in json.loads(whole.attrs["warnings"]) if "singular" in text)
    assert f"in replicate {replicate}, for year {year}." in warning

    run_into(tmp_path / "longer", study, {"replicates": 3})
    assert run_into(tmp_path / "longer", study).attrs["warnings"] == whole.attrs["warnings"]
    for number in (3, 2, 1):
        with simulated(mse.load_scenario(study), tmp_path / "parts", Options(workers=1, shard=Shard(number, 3))):
            pass
    with merged([tmp_path / "parts"], tmp_path / "merged", overwrite=False) as file:
        assert load(file).attrs["warnings"] == whole.attrs["warnings"]

    if os.name != "nt":
        done = command(*shlex.split(warning.split("To replay it: ")[1])[1:], cwd=tmp_path)
        assert done.returncode == 0 and f"For year {year}," in done.stdout and "singular" in done.stdout


def test_a_run_in_which_every_call_fails_stops_early(tmp_path):
    study = study_file(
        tmp_path, own(tmp_path, "python", "open(keys['log'], 'a').write('.'); 1 / 0", log=str(tmp_path / "n"))
    )
    with pytest.raises(MseError, match=r"every call failed.*ZeroDivisionError.*\n  mse simulate"):
        run_into(tmp_path / "out", study, {"replicates": 1000})
    assert len((tmp_path / "n").read_text()) < 40


def test_an_assessment_that_needs_a_few_years_is_not_stopped(tmp_path):
    results = run_into(tmp_path / "out", study_file(tmp_path, own(tmp_path, "python", "assert year == 3")))
    assert results["assessment_failed"].mean(
        ["operating_model", "procedure", "replicate", "stock"]
    ).values.tolist() == [1, 1, 0]


@needs_r
def test_a_change_to_the_r_file_is_a_change_to_the_procedure(tmp_path):
    run_into(tmp_path / "out", study := study_file(tmp_path, own(tmp_path, "r")))
    own(tmp_path, "r", "run_t <- run_t / 2")
    with pytest.raises(MseError, match='"rule" has changed'):
        run_into(tmp_path / "out", study)


@needs_r
@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ("asess <- function(data) 1", {}, 'no function "assess". Did you mean "asess"'),
        ("assess <- function(data) {\n1 +* 2}", {}, r"cannot be run.*mine é\.R:2:"),
        ("\nlibrary(no.such.package)", {}, "cannot be run.*no.such.package"),
        ("quit()", {}, "R ended"),
        ("assess <- function(data, years = 1) 1", {"yers": 2}, 'unknown key.*Did you mean "years"'),
    ],
)
def test_an_r_function_that_cannot_be_called_is_refused_before_the_run(tmp_path, source, keys, message):
    with pytest.raises(MseError, match=rf"(?s)line 19: procedures\.rule\.assessment: .*{message}"):
        run_into(tmp_path / "out", study_file(tmp_path, own(tmp_path, "r", source=source, **keys)))


def r_rule(folder, body, **keys):
    (folder / "rules.R").write_text(f"ramp <- function(status, slope) {{\n{body}\n}}\n", encoding="utf-8")
    return {"rule": {"kind": "r", "function": "rules.R:ramp", "slope": 0.3, **keys}}


@needs_r
def test_a_rule_in_r_gets_the_status_and_carries_limits(tmp_path):
    body = (
        "stopifnot(max(status$data$catch$year) == status$year - 1); rev(slope * (status$forecast_t - status$b0_t / 4))"
    )
    procedure = r_rule(tmp_path, f"pmax({{{body}}}, 0)", cap_t=9000)
    arrays = outcome(None, procedure, folder=tmp_path, years=4).arrays
    assert_allclose(arrays["tac_t"], np.clip(0.3 * (arrays["prefishery_biomass_t"] - [12_500, 37_500]), 0, 9000))


@needs_r
@pytest.mark.parametrize(
    ("body", "message"),
    [('stop("no quota")', r"no quota \(rules.R, line 2\)"), ("NA", "returned NaN"), ("c(1, 2)", "no names")],
)
def test_a_rule_in_r_that_fails_stops_the_run(tmp_path, body, message):
    with pytest.raises(ReplicateFailure, match=message):
        outcome(None, r_rule(tmp_path, body), folder=tmp_path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("language", LANGUAGES)
def test_assess_and_advise_take_own_code(tmp_path, language, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data, assessment = ROOT / "docs" / "example", own(tmp_path, language)
    estimates = mse.assess(data, model=language, overrides={"function": assessment["function"]}, out="out")
    expected = mse.assess(data, model="survey").query("quantity == 'forecast_t'")
    assert_allclose(estimates[["year", "value"]].astype(float), expected[["year", "value"]].astype(float))

    broken = own(tmp_path, language, {"python": "raise ValueError('singular')", "r": 'stop("singular")'}[language])
    with pytest.warns(UserWarning, match="singular"):
        assert mse.advise(study_file(tmp_path, broken), data=data)["assessment_failed"].all()


@needs_r
@pytest.mark.parametrize("workers", range(1, min(joblib.cpu_count(), 2) + 1))
def test_no_r_outlives_a_killed_run(tmp_path, workers):
    body = 'if (year == 2) { file.create(sprintf("%d.pid", Sys.getpid())); Sys.sleep(300) }'
    arguments = ["run", study_file(tmp_path, own(tmp_path, "r", body)), "--out", tmp_path / "out", "--workers", workers]
    run, family = psutil.Popen([sys.executable, "-m", "mse", *map(str, arguments)]), []
    try:
        wait_for(lambda: any(tmp_path.glob("*.pid")))
        family = run.children(recursive=True)
        assert int(next(tmp_path.glob("*.pid")).stem) in [process.pid for process in family]
        run.kill()
        wait_for(lambda: not any(map(is_working, family)), 30)
    finally:
        for process in filter(is_working, [run, *family]):
            process.kill()
        run.wait()


def is_working(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_without_r_check_says_how_to_get_it_and_the_rest_works(tmp_path, monkeypatch):
    for module in (sessions, preview):
        monkeypatch.setattr(module, "find_rscript", lambda: None)
    with sessions.ending_sessions():
        other = {"procedures.closed.rule": {"kind": "constant-catch", "catch_t": 0}}
        study = mse.load_scenario(study_file(tmp_path, own(tmp_path, "r")), overrides=other)
    assert "cran.r-project.org" in preview.preview(study).warnings[0]
    assert not mse.simulate(study, procedure="closed")[0].catch_t[:, :, -1].any()
    with pytest.raises(MseError, match=r"line 19: .*cran\.r-project\.org"):
        run_into(tmp_path / "out", study)


@needs_r
def test_the_manuals_examples_agree_with_survey_and_with_each_other(tmp_path):
    for name, text in steps(ROOT / "docs" / "own-rule.md"):
        (tmp_path / name).write_text(text, encoding="utf-8")

    def tac_t(**procedure):
        return outcome({"survey.missed_years": [2]}, procedure, folder=tmp_path, years=5, replicates=2).arrays["tac_t"]

    for kind, ending in (("python", "py"), ("r", "R")):
        mine = {"kind": kind, "function": f"mine.{ending}:assess", "years": 3}
        assert_allclose(tac_t(assessment=mine), tac_t(assessment={"kind": "survey", "years": 3}), rtol=1e-12)
    in_r, in_python = (
        tac_t(rule={"kind": kind, "function": f"my_rules.{ending}:ramp", "slope": 0.3})
        for kind, ending in (("r", "R"), ("python", "py"))
    )
    assert_allclose(in_r, in_python, rtol=1e-12)
    assert in_r.any()


def test_the_newest_r_is_found_where_windows_puts_it(tmp_path, monkeypatch):
    monkeypatch.setattr("mse.user_code.finding_r._in_the_registry", list)
    homes = [tmp_path / "all" / "R" / "R-4.9.1", tmp_path / "mine" / "Programs" / "R" / "R-4.10.0"]
    for home in homes:
        (home / "bin").mkdir(parents=True)
        (home / "bin" / "Rscript.exe").touch()
    (tmp_path / "all" / "R" / "R-5.0.0").mkdir()  # left by an uninstaller
    environment = {"PROGRAMFILES": str(tmp_path / "all"), "LOCALAPPDATA": str(tmp_path / "mine")}
    assert find_rscript(environment, "win32") == homes[1] / "bin" / "Rscript.exe"
    assert find_rscript(environment | {"R_HOME": str(homes[0])}, "win32") == homes[0] / "bin" / "Rscript.exe"
    assert find_rscript({}, "win32") is None
