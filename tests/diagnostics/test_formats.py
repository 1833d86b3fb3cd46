"""What a file is told about its format."""

import re

import pytest

from mse.batches.doubts import run_doubts
from mse.batches.fits import prepare_models
from mse.inputs.writing import write_data
from tests.support import TWO_STOCKS, outcome, scenario

STUDY = """
years = 2
[operating_models.base]
data = "data"
mortality = { kind = "constant" }
recruitment = { kind = "beverton-holt" }
[procedures.rule]
assessment = { kind = "survey" }
rule = { kind = "constant-rate", rate = 0.2 }
"""
NO_FORMAT = TWO_STOCKS.replace("format = 1", "")


def said(study, folder):
    return "\n".join(run_doubts(study, prepare_models(study, folder)))


def write_stock(folder, sd, **keys):
    model = {"b0_t": {"north": 50_000}, "history.years": 59, "recruitment.sd": sd, "survey.age_samples": 200}
    write_data(outcome(model | keys, years=1, replicates=1).data, folder / "data")


def test_format_1_is_warned_where_its_data_say_another_sd(tmp_path):
    write_stock(tmp_path, 0.3)
    old, new = (said(scenario(text=STUDY, folder=tmp_path, format=number), tmp_path) for number in (1, 2))
    (sd,) = re.findall(r"SD of recruitment at ([0-9.]+), but it is held at 0.8, as in format 1", old)
    assert float(sd) == pytest.approx(0.3, abs=0.1)
    assert "is held at" not in new and "states no" not in old + new


def test_format_1_is_not_warned_where_they_agree(tmp_path):
    write_stock(tmp_path, 0.8)
    assert "is held at" not in said(scenario(text=STUDY, folder=tmp_path, format=1), tmp_path)


def test_a_file_with_no_format_is_told_how_to_keep_its_numbers(tmp_path):
    write_stock(tmp_path, 0.5)
    text = said(scenario(text=STUDY, folder=tmp_path), tmp_path)
    assert text.count("`recruitment_sd` is estimated, not 0.8. `format = 1` restores") == 1
    assert "format = 1" not in said(scenario({"fit.recruitment_sd": 0.5}, text=STUDY, folder=tmp_path), tmp_path)


def test_it_is_told_that_unlisted_fleets_fish_together(tmp_path):
    write_stock(tmp_path, 0.5, fleets=[{"name": name, "catch_share": 0.5} for name in "ab"])
    (tmp_path / "data" / "fleets.csv").unlink()
    assert "fish together" in said(scenario({"fit.recruitment_sd": 0.5}, text=STUDY, folder=tmp_path), tmp_path)


@pytest.mark.parametrize(("kind", "is_told"), [("survey", False), ("catch-at-age", True)])
def test_a_typed_model_is_told_only_for_its_procedures(kind, is_told, tmp_path):
    study = scenario(None, {"assessment": {"kind": kind}}, text=NO_FORMAT)
    assert ("`format = 1` restores" in said(study, tmp_path)) == is_told
