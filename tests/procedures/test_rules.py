from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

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
        ({"kind": "hockey-stick", "rate": 0.1, "lower_t": 30_000, "upper_t": 60_000}, [0, 0, 0, 2_250, 8_000]),
        (
            {"kind": "hockey-stick", "rate": 0.1, "lower_rate": 0.06, "lower_b0": 0.3, "upper_b0": 0.6},
            [0, 0, 1_800, 3_600, 8_000],
        ),
        ({"kind": "surplus", "rate": 0.2, "cutoff_t": 30_000}, [0, 0, 0, 3_000, 10_000]),
        ({"kind": "surplus", "rate": 0.2, "cutoff_b0": 0.25}, [0, 0, 1_000, 4_000, 11_000]),
    ],
)
def test_each_rule_on_worked_forecasts(keys, expected_t):
    assert_allclose(tac_t(keys, [0, 25_000, 30_000, 45_000, 80_000]), expected_t, atol=1e-9)


def test_a_sliding_rate_at_and_beside_its_two_points():
    """Sitka's rule before 2025: 2% + 8% x forecast / 20,000, from 25,000 to 45,000."""
    keys = {"kind": "hockey-stick", "lower_t": 25_000, "upper_t": 45_000, "lower_rate": 0.12, "rate": 0.2}
    forecasts_t = np.array([24_999.99, 25_000, 25_100, 35_000, 44_900, 45_000, 45_100])
    assert_allclose(tac_t(keys, forecasts_t, np.nan) / forecasts_t, [0, 0.12, 0.1204, 0.16, 0.1996, 0.2, 0.2])


def test_a_surplus_at_and_beside_its_cutoff():
    assert_allclose(tac_t({"kind": "surplus", "rate": 0.5, "cutoff_t": 1_000}, [999, 1_000, 1_001]), [0, 0, 0.5])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lower_t": 1, "upper_b0": 0.6}, "different scales"),
        ({"lower_t": 1, "lower_b0": 0.1, "upper_t": 2}, "exactly one of `lower_t` and `lower_b0`"),
        ({"lower_t": 2, "upper_t": 2}, "is not above `lower_t`"),
        ({"lower_t": 1, "upper_t": 2, "lower_rate": 0.3}, "is above `rate`"),
    ],
)
def test_a_hockey_stick_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Rule.read({"kind": "hockey-stick", "rate": 0.2} | keys)
