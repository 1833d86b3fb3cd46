from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from mse.conditioning.recent_fishery import recent_fishery
from tests.support import outcome


def test_the_fleets_share_the_tac_as_in_the_last_five_years_that_were_fished():
    fleets = [{"name": name, "catch_share": 0.5} for name in ("roe", "food")]
    data = outcome({"fleets": fleets}, replicates=1).data
    catch_t = np.full_like(data.catch_t, 100.0)
    catch_t[:, :, -7:-2], catch_t[:, :, -2:] = [300, 100], 0
    assert_allclose(recent_fishery(replace(data, catch_t=catch_t), 0.0).catch_shares, [[0.75, 0.25]] * 2)
