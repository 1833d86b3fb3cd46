from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mse import Status
from mse.procedures.rules import Rule


def tac_t(keys, forecasts_t, b0_t=100_000.0):
    forecast_t = np.array(forecasts_t, dtype=float)[:, None]
    same = np.ones_like(forecast_t)
    status = Status(forecast_t=forecast_t, b0_t=b0_t * same, last_tac_t=0 * same, data=None, year=1)
    return Rule.read(keys)(status)[:, 0]


def test_cutoff_gives_the_published_harvests_but_for_one_misprint():
    table = pd.read_csv(Path(__file__).with_name("schweigert_2000_table_4_2.csv"), comment="#")
    ours_t = [
        tac_t({"kind": "cutoff", "rate": 0.2, "cutoff_t": row.cutoff_t}, [row.forecast_biomass_t])[0]
        for row in table.itertuples()
    ]
    differing = table[(table["harvest_t"] - ours_t).abs() > 5]  # half of the last printed digit
    assert len(table) == 45
    assert differing[["stock", "model", "recruitment"]].values.tolist() == [["WCVI", "ASM", "poor"]]


@pytest.mark.parametrize(
    ("short_tons", "rate"),
    [
        *[(0, 0), (7_999.999, 0), (8_000, 0.1), (8_000.001, 0.1)],
        *[(19_999.999, 0.1), (20_000, 0.15), (20_000.001, 0.15)],
        *[(29_999.999, 0.15), (30_000, 0.15), (30_000.001, 0.2)],
    ],
)
def test_kamishak_at_and_beside_each_threshold(short_tons, rate):
    for forecast_t in (short_tons * 0.90718474, short_tons * 2000 * 0.45359237 / 1000):
        assert_allclose(tac_t({"kind": "kamishak"}, [forecast_t]), rate * forecast_t)


@pytest.mark.parametrize(
    ("keys", "expected_t"),
    [
        ({"kind": "constant-catch", "catch_t": 700}, [700] * 5),
        ({"kind": "constant-rate", "rate": 0.1}, [0, 2_500, 3_000, 4_500, 8_000]),
        ({"kind": "cutoff", "rate": 0.2, "cutoff_b0": 0.25}, [0, 0, 5_000, 9_000, 16_000]),
        ({"kind": "tiers", "rates": [0.1, 0.2], "thresholds_t": [30_000, 50_000]}, [0, 0, 3_000, 4_500, 16_000]),
        ({"kind": "tiers", "rates": [0.1, 0.2], "thresholds_b0": [0.25, 0.4]}, [0, 2_500, 3_000, 9_000, 16_000]),
        ({"kind": "tiers", "rates": [0.1, 0.2], "thresholds_t": {"stock": [3e4, 5e4]}}, [0, 0, 3_000, 4_500, 16_000]),
        ({"kind": "hockey-stick", "rate": 0.1, "lower_b0": 0.3, "upper_b0": 0.6}, [0, 0, 0, 2_250, 8_000]),
    ],
)
def test_each_rule_on_worked_forecasts(keys, expected_t):
    assert_allclose(tac_t(keys, [0, 25_000, 30_000, 45_000, 80_000]), expected_t, atol=1e-9)
