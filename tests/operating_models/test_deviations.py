import numpy as np
from numpy.testing import assert_allclose

from operating_models.deviations import DeviationProcess


def test_deviations_go_on_from_the_last_of_a_real_history():
    logs = np.array([-1.0, -1, 1, 1])  # their SD is √(4/3), and their autocorrelation (1 − 1 + 1) / 4
    process = DeviationProcess.continuing(np.exp(logs)[:, None, None])
    with_no_shocks = process.standard_series(np.zeros((2, 1, 1))).ravel()
    assert_allclose(with_no_shocks, np.sqrt(3 / 4) * np.array([1 / 4, 1 / 16]))
