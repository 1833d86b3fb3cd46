"""`advise` reads newer files as the scenario read its own."""

import shutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.api.advice import give_advice
from tests.support import case, scenario

MODEL = "operating_models.fit"
RIGHT_T = 0.2 * (33_680 / 2 + 3_288)
MATURITY = [0.1, 0.5, 1, 1, 1, 1, 1, 1, 1]


@pytest.fixture
def folder(tmp_path):
    folder = case("advise-reading", tmp_path)
    shutil.copytree(folder / "data", folder / "newer")
    return folder


def study(folder, **keys):
    return mse.load_scenario(folder / "study.toml", overrides={f"{MODEL}.{key}": one for key, one in keys.items()})


def test_last_year_cuts_the_scenarios_data_but_not_newer_ones(folder):
    cut = study(folder, **{"reading.last_year": 2020})
    assert give_advice(cut, None, None).table["year"].item() == 2021
    assert give_advice(cut, folder / "newer", None).table["year"].item() == 2025
    assert give_advice(cut, folder / "newer", None, {"last_year": 2022}).table["year"].item() == 2023
    assert give_advice(cut, None, None, {"last_year": 2022}).table["year"].item() == 2023


def test_settings_are_used_where_the_files_have_their_names_and_skipped_where_not(folder):
    index = pd.read_csv(folder / "data" / "index.csv")
    index.assign(Spawn=index.pop("index_t") / 1000).to_csv(folder / "data" / "spawn.csv", index=False)
    (folder / "data" / "index.csv").unlink()
    own_names = study(folder, **{"reading.tables.index": {"file": "spawn.csv", "columns": {"index_kt": "Spawn"}}})
    same, plain = (give_advice(own_names, folder / name, None) for name in ("data", "newer"))
    assert_allclose([same.table["tac_t"].item(), plain.table["tac_t"].item()], RIGHT_T, atol=0.5)
    assert not any("skipped" in note for note in same.reading)
    assert {note for note in plain.reading if "skipped" in note} == {
        'reading.tables.index.columns.index_kt was skipped: these data have no column "Spawn".',
        'reading.tables.index.file was skipped: these data have no file or sheet "spawn.csv".',
    }
    with pytest.warns(UserWarning, match="was skipped"):
        mse.advise(own_names, data=folder / "newer")


def test_the_scenarios_q_and_maturity_hold_where_newer_data_state_none(folder):
    shutil.copy(folder / "extra" / "surveys.csv", folder / "data")
    (folder / "newer" / "maturity.csv").unlink()
    tested = study(folder, reading={})
    advice = give_advice(tested, folder / "newer", None)
    assert_allclose(advice.table["tac_t"], RIGHT_T, atol=0.5)
    assert_array_equal(advice.data.maturity, tested.operating_models["fit"].data.maturity)
    assert sum("the scenario's" in note for note in advice.reading) == 2
    pd.read_csv(folder / "extra" / "surveys.csv").assign(q=4).to_csv(folder / "newer" / "surveys.csv", index=False)
    assert any(
        "is 4 in these data, but was tested as 2" in n for n in give_advice(tested, folder / "newer", None).reading
    )


def test_files_by_stock_are_found_by_their_names(folder):
    for year in ("2024", "2025"):
        for stock in ("n", "s"):
            shutil.copytree(folder / "data", folder / year / stock)
    index = pd.read_csv(folder / "data" / "index.csv")
    index.assign(index_t=index["index_t"] * 2).to_csv(folder / "2025" / "s" / "index.csv", index=False)
    maturity = {"north": MATURITY, "south": MATURITY}
    both = study(folder, data={"north": "2024/n", "south": "2024/s"}, **{"reading.maturity": maturity})
    table = give_advice(both, folder / "2025", None).table
    assert table["stock"].tolist() == ["north", "south"]
    assert_allclose(table["tac_t"], [RIGHT_T, 0.2 * (33_680 + 3_288)], atol=0.5)
    alone = give_advice(both, folder / "2025" / "s", None)
    assert alone.table["stock"].tolist() == ["south"] and alone.data.maturity.tolist() == [MATURITY]
    assert "No advice for north: not in the data." in alone.warnings


def test_of_several_readings_that_of_the_first_reference_model_is_used_and_named(folder):
    other = {"operating_models.other": {"extends": "fit", "role": "reference", "reading": {"add": []}}}
    two = mse.load_scenario(folder / "study.toml", overrides={f"{MODEL}.role": "robustness"} | other)
    advice = give_advice(two, None, None)
    assert_allclose(advice.table["tac_t"], 0.2 * (33_680 + 3_288), atol=0.5)
    assert 'The reading of "other" was used' in advice.reading[0]


def test_data_may_be_left_out_only_where_the_models_share_theirs(folder):
    other = {"operating_models.other": {"extends": "fit", "data": "newer"}}
    with pytest.raises(mse.MseError, match=r'"fit" and "other" have different data\. .* --data'):
        mse.advise(mse.load_scenario(folder / "study.toml", overrides=other))
    with pytest.raises(mse.MseError, match="no operating model has data"):
        mse.advise(scenario())


def test_a_survey_that_is_described_otherwise_than_it_was_tested_is_named(folder):
    (folder / "data" / "surveys.csv").write_text("survey,q,timing\nsurvey,2,0.5\n", encoding="utf-8")
    advice = give_advice(study(folder, reading={}), folder / "newer", None)
    assert "`surveys` describes survey otherwise than it was tested, in its timing." in advice.reading
    assert not any("has q = 1" in note for note in advice.notes)
