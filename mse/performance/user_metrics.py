"""Users' own metrics. A results file keeps their values by replicate, so that reading it never runs code."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from herring_common.arrays import Floats
from mse.errors import MseError
from mse.performance.estimates import Estimate, mean
from mse.performance.keys import Judging, UserMetric
from mse.performance.metrics import Metric
from mse.performance.trajectories import Reader, Trajectories
from mse.results import open_file

PREFIX = "user_metric_"
FAILURE = "failure"  # an attribute of a metric's variable
_DIMENSIONS = ("operating_model", "procedure", "user_period", "replicate", "user_stock")


def as_metric(name: str, settings: UserMetric) -> Metric:
    def formula(run: Trajectories) -> Estimate:
        return mean(_computed(name, settings, run) if settings.function else _stored(name, run))

    return Metric(name, name.replace("_", " "), settings.definition, formula, settings.unit, None, "Your own")


def store_user_metrics(file: Path, judging: Judging) -> None:
    """Add the values of users' metrics, for each period, to a finished results file.

    A metric that fails must not cost the run. Its values are left unknown, and the file keeps the message.
    """
    if not judging.metrics.own:
        return
    import h5netcdf

    with open_file(file) as results:
        spans = list(judging.metrics.spans(results.sizes["year"]).values())
        sizes = dict(results.sizes) | {"user_period": len(spans), "user_stock": results.sizes["stock"] + 1}
    with h5netcdf.File(file, "a", decode_vlen_strings=True) as store:
        reader = Reader(xr.open_dataset(xr.backends.H5NetCDFStore(store, mode="a"), cache=False))
        store.dimensions.update({name: sizes[name] for name in _DIMENSIONS if name not in store.dimensions})
        for name, settings in judging.metrics.own.items():
            variable = store.create_variable(PREFIX + name, _DIMENSIONS, float, fillvalue=np.nan)
            variable.attrs.update(long_name=settings.definition, periods=json.dumps(spans))
            try:
                for model, procedure in np.ndindex(sizes["operating_model"], sizes["procedure"]):
                    run = Trajectories(reader=reader, model=model, procedure=procedure)
                    values = [_computed(name, settings, run.during(span)) for span in spans]
                    variable[model, procedure] = np.array(values)
            except MseError as error:
                variable[...], variable.attrs[FAILURE] = np.nan, str(error)
                warning = f"{error} Until then, this metric is unknown."
                store.attrs["warnings"] = json.dumps([*json.loads(store.attrs["warnings"]), warning])


def stored_failures(results: xr.Dataset) -> list[str]:
    return [values.attrs[FAILURE] for values in results.data_vars.values() if FAILURE in values.attrs]


def _stored(name: str, run: Trajectories) -> Floats:
    variable, span = (
        run.results.variables.get(PREFIX + name),
        [run.years.start + 1, run.years.stop],
    )
    if run.procedure is None or variable is None or span not in (spans := json.loads(variable.attrs["periods"])):
        return _unknown(run.results)
    return variable[run.model, run.procedure, spans.index(span)].values


def _computed(name: str, settings: UserMetric, run: Trajectories) -> Floats:
    """[replicate, stock], with the stocks together last; NaN for whichever the function does not give."""
    assert settings.function is not None
    values = _unknown(run.results)
    if run.procedure is None:
        return values
    piece = run.results.isel(operating_model=run.model, procedure=run.procedure, year=run.years)
    where = (
        f'metrics.own.{name}: {settings.function}, for "{piece.procedure.item()}" on "{piece.operating_model.item()}",'
    )
    try:
        # Results that are held in memory must not be open to change.
        returned = settings.function.function()(piece.copy(deep=True))
        if "replicate" in getattr(returned, "dims", ()):
            returned = returned.transpose("replicate", ...)
        returned = np.asarray(returned, dtype=float)
    except (Exception, SystemExit) as error:
        raise MseError(f"{where} raised {settings.function.describe(error)}. Mend it.") from error
    by_stock = values[:, :-1].shape
    if returned.shape not in (by_stock, by_stock[:1]):
        wanted = f"[replicate, stock] {by_stock}, or [replicate] {by_stock[:1]}"
        raise MseError(f"{where} returned the shape {returned.shape}. Return {wanted}.")
    if not np.isfinite(returned).all():
        raise MseError(f"{where} returned NaN or infinity. Return a number for every replicate.")
    if settings.unit == "share" and not ((returned >= 0) & (returned <= 1)).all():
        raise MseError(f"{where} returned a share outside 0 to 1. Mend it, or give another `unit`.")
    # One stock is also the stocks together.
    columns = slice(None) if by_stock[1] == 1 else slice(-1) if returned.ndim == 2 else slice(-1, None)
    values[:, columns] = returned.reshape(len(values), -1)
    return values


def _unknown(results: xr.Dataset) -> Floats:
    return np.full((results.sizes["replicate"], results.sizes["stock"] + 1), np.nan)
