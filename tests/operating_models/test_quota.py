"""What is carried from one year's quota to the next."""

import numpy as np
from numpy.testing import assert_allclose

from operating_models.implementation import Implementation, QuotaAccount
from tests.support import outcome


def aims_t(tacs_t, **keys):
    """The fleets land all that they aim at, which is 80% of their quota."""
    account, found = QuotaAccount(Implementation.read({"carry_over": {"under": 0.5}, **keys}), np.full(9, 0.8)), []
    for tac_t in tacs_t:
        found.append(account.aim_t(np.array([tac_t])))
        account.settle(found[-1])
    return np.concatenate(found)


def test_carried_quota_lapses_in_a_closure():
    assert_allclose(aims_t([1000.0, 0.0, 1000.0]), [800, 0, 800])


def test_the_fixed_catch_uses_no_quota():
    assert_allclose(aims_t([1000.0, 1000.0], fixed_catch_t=150), [800 + 150, 0.8 * 1200 + 150])


def test_unreported_catch_uses_no_quota():
    model = {"implementation.carry_over.over": 0.5, "observation.unreported_catch": 0.2}
    arrays = outcome(model, {"rule": {"kind": "constant-catch", "catch_t": 1000}}, years=3).arrays
    assert_allclose(arrays["catch_t"], 1200)
