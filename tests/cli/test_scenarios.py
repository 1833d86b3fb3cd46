"""`mse list`, `init` and `check`."""

from mse import shipped
from tests.support import TWO_STOCKS, command


def test_list_names_every_study_and_data_set():
    listed = {line.split()[0] for line in command("list").stdout.splitlines() if line.strip()}
    assert listed >= {"bc-herring", "single-stock", "sog-recruitment", *shipped.studies(), *shipped.data_sets()}


def test_init_copies_a_study_and_never_overwrites(tmp_path):
    assert command("init", "movement", cwd=tmp_path).returncode == 0
    assert (tmp_path / "movement.toml").read_text("utf-8") == shipped.studies()["movement"].read_text("utf-8")
    (tmp_path / "mine.toml").write_text("edited", encoding="utf-8")
    refused = command("init", "mine", cwd=tmp_path)
    assert refused.returncode == 2 and "mine.toml: this file exists" in refused.stderr
    assert (tmp_path / "mine.toml").read_text("utf-8") == "edited"


def test_check_says_what_a_scenario_implies_and_keeps_names_as_text(tmp_path):
    text = TWO_STOCKS.replace("north", '"[red]\\u001b[2J"').replace("years = 30", "years = 0")
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    done = command("check", "s.toml", "--set", "operating_models.base.recruitment.multiplier=0.3", cwd=tmp_path)
    row = next(line.split() for line in done.stdout.splitlines() if "50,000" in line)
    # R0 = B0 / 163.1 g, the spawning biomass per recruit of these weights at M = 0.4.
    assert row[:5] == ["base", r"[red]\x1b[2J", "50,000", "306.6", "1.00"]
    assert "1 × 1 × 6 × 12" in done.stdout and "Expect about" in done.stdout and "drifts far from B0" in done.stdout


def test_check_tries_a_users_rule(tmp_path):
    (tmp_path / "r.py").write_text("def f(status):\n    return float('nan')\n", encoding="utf-8")
    text = TWO_STOCKS.replace('"constant-rate", rate = 0.2', '"python", function = "r.py:f"')
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    done = command("check", "s.toml", cwd=tmp_path)
    assert done.returncode == 2 and "line 20: procedures.rule.rule: r.py:f returned NaN" in done.stderr
