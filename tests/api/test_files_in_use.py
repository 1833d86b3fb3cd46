"""Each command that writes, when one of its files is open in Excel."""

import pytest

import mse
from mse import MseError
from tests.support import ROOT, TWO_STOCKS, held_open, scenario

EXAMPLE = ROOT / "docs" / "example"
FITTED = """
years = 2
[operating_models.base]
data = "docs/example"
mortality = { kind = "constant" }
recruitment = { kind = "beverton-holt" }
[procedures.rule]
assessment = { kind = "survey" }
rule = { kind = "constant-rate", rate = 0.2 }
"""


def study(turn, text=TWO_STOCKS):
    return scenario(text=text, seed=turn, title=f"Turn {turn}", years=2, replicates=2)


def report(out, turn):
    results = mse.run(study(1), workers=1)
    mse.write_report(results, out=out, overrides={"metrics.limit_b0": 0.4 * turn})


COMMANDS = {
    "verdicts.csv": report,
    "truth.csv": lambda out, turn: mse.simulate(study(turn), out=out),
    "report.html": lambda out, turn: mse.assess(EXAMPLE, model="survey", overrides={"years": turn}, out=out),
    "estimates.html": lambda out, turn: mse.condition(study(turn, FITTED), out=out),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", COMMANDS)
def test_the_file_is_named_and_the_old_ones_stay(name, tmp_path):
    def files():
        return {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    COMMANDS[name](tmp_path, 1)
    before = files()
    with held_open(tmp_path / name), pytest.raises(MseError, match=f"{name}: this is open in another program"):
        COMMANDS[name](tmp_path, 2)
    assert files() == before
    COMMANDS[name](tmp_path, 2)
    assert files().keys() == before.keys() and files() != before and not (tmp_path / "mse-unsaved").exists()
