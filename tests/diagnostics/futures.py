"""Data sets three years after an evaluation, and how often they raise an alarm."""

from dataclasses import replace

import numpy as np

from mse.diagnostics.circumstances.review import review
from mse.simulation.loop import run_loop

NEW_YEARS = 3


def futures(prepared, procedure, replicates):
    prepared = replace(prepared, years=NEW_YEARS)
    return run_loop(prepared, prepared.world(replicates), procedure, observe_all=True).data


def with_index_times(data, factor):
    index_t = data.index_t.copy()
    index_t[:, :, -NEW_YEARS:] *= factor
    return replace(data, index_t=index_t)


def alarm_share(real, simulated):
    years = range(real.years[-NEW_YEARS], real.years[-1] + 1)
    return np.mean([bool(review(real.replicate(at), [simulated], years).alarms) for at in range(real.replicates)])
