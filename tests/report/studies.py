"""Studies to report on. The small one is judged by the examples in the manual."""

import re

from tests.support import ROOT

PAGES = ("choosing.md", "metrics.md", "results.md")
MANUAL = "\n".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in PAGES)


def examples(language):
    return re.findall(rf'```{language}(?: title="[^"]+")?\n(.*?)```', MANUAL, flags=re.DOTALL)


BIOLOGY = """
ages = [2, 6]
weight_g = [50, 80, 105, 125, 140]
maturity = [0.25, 0.9, 1, 1, 1]
history = { years = 5, harvest_rate = 0.15 }
mortality = { kind = "constant", rate = 0.5 }
"""
OWN_METRIC = examples("python")[0]
JUDGING = "\n".join(examples("toml"))
SMALL_STUDY = f"""
years = 10
replicates = 8

[operating_models.base]
b0_t = 30_000
recruitment = {{ kind = "beverton-holt", steepness = 0.75, sd = 0.5 }}
{BIOLOGY}
[procedures.rule]
assessment = {{ kind = "noisy", sd = 0.3 }}
rule = {{ kind = "constant-rate", rate = 0.2 }}

{JUDGING}
"""

SCRIPT, FORMULA, MATH, MARKUP, PATH, HEILTSUK = "<script>alert(1)</script>", "=1+1", "$x_{$", "[red]", "a/b", "Haíɫzaqv"
NAMES = (SCRIPT, FORMULA, MATH, MARKUP, PATH, HEILTSUK)
_PROCEDURES = "".join(
    f"""
[procedures."{name}"]
assessment = {{ kind = "noisy", sd = 0.3 }}
rule = {{ kind = "cutoff", rate = {0.05 * position:.2f}, cutoff_b0 = 0.25 }}
"""
    for position, name in enumerate(NAMES, 1)
)
ODD_STUDY = f"""
title = "</title>{SCRIPT} {MATH}"
years = 6
replicates = 12

[operating_models."{SCRIPT}"]
b0_t = {{ "{HEILTSUK}" = 30_000, "{FORMULA}" = 60_000, "{MATH}" = 20_000 }}
recruitment = {{ kind = "beverton-holt", steepness = 0.75, sd = 0.5, multiplier.each = [1.0, 0.6] }}
movement = {{ kind = "markov", matrix = [[0.9, 0.1, 0], [0.02, 0.95, 0.03], [0, 0.1, 0.9]] }}
fleets = [{{ name = "{SCRIPT}", mortality_share = 0.5, catch_share = 0.5 }},
          {{ name = "{MATH}", mortality_share = 0.5, catch_share = 0.5 }}]
{BIOLOGY}
[operating_models."{MATH}"]
extends = "{SCRIPT}"
recruitment.multiplier = 0.4
role = "robustness"
{_PROCEDURES}
[procedures."<b>grid"]
extends = "{PATH}"
rule = {{ rate.each = [0.12, 0.22, 0.32, 0.42], cutoff_b0.each = [0.1, 0.3] }}

[metrics.periods]
"{SCRIPT}" = [1, 2]
"{FORMULA}" = [6, 6]

[objectives."{SCRIPT}{MARKUP}{MATH}"]
metric = "prob_above_limit"
at_least = 0.6
"""
