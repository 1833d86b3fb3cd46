"""Fits kept on disk: plain arrays and JSON in a NumPy archive, with no pickle."""

import dataclasses
import hashlib
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from mse.assessments.catch_at_age.optimum import Optimum
from mse.conditioning.fit import Fit, Part, fit_model, models_of
from mse.conditioning.fitted_keys import FittedModel
from mse.errors import MseError
from mse.files import written_whole
from mse.inputs.data import Data
from mse.version import __version__

FORMAT = 2
# Every other field of the data is in the fingerprint, and so is any that is added.
NOT_FITTED = (
    *("source", "notes", "caveats", "format_1", "extra_tables", "weighed_years", "next_weight_g"),
    *("recruit_share", "tac_t", "forecast_t"),
)


def fit_fingerprint(model: FittedModel, data: Data) -> str:
    """Of all that enters the fit and nothing else, so that models that differ only in the projection share one."""
    used = {name: each for name, each in _plain(data).items() if name not in NOT_FITTED}
    used["specification"] = model.model_form(data.stocks)
    used["posterior_draws"] = model.fit.draws if model.fit.method == "nuts" else None
    text = json.dumps({name: each for name, each in used.items() if each is not None}, default=_plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def fit_path(model: FittedModel, data: Data, folder: Path) -> Path:
    return folder / f"fit-{fit_fingerprint(model, data)}.npz"


def load_or_fit(model: FittedModel, data: Data, folder: Path) -> Fit:
    """The fit saved in `folder` for these data and settings, or else a new one, which is saved there."""
    path = fit_path(model, data, folder)
    fit = load_fit(model, data, path)
    if fit is None:
        fit = fit_model(model, data)
        save_fit(fit, path)
    return fit


def save_fit(fit: Fit, path: Path) -> None:
    arrays: dict[str, Any] = {}
    parts = []
    for at, part in enumerate(fit.parts):
        optimum = part.optimum
        arrays |= {f"optimum_{at}": optimum.x, f"covariance_root_{at}": optimum.root}
        if part.samples is not None:
            arrays[f"samples_{at}"] = part.samples
        names = list(map(str, optimum.model.parameters))
        parts.append({"parameters": names, "objective": optimum.objective})
    header = {"format": FORMAT, "version": __version__, "parts": parts}
    header |= {"convergence": fit.convergence, "divergent_share": fit.divergent_share}
    with written_whole(path) as partial, partial.open("wb") as file:
        np.savez(file, header=np.array(json.dumps(header)), **arrays)


def load_fit(model: FittedModel, data: Data, path: Path) -> Fit | None:
    """None where there is no such file, or it is damaged or for another model: all are mended by fitting again."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            if header["format"] > FORMAT:
                raise MseError(
                    f"{path}: this fit was saved in format {header['format']}, and this version reads up to {FORMAT}. "
                    "Upgrade herring-mse, or delete the file to fit again."
                )
            return _rebuilt(model, data, header, archive)
    except (FileNotFoundError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile):
        return None


def _rebuilt(model: FittedModel, data: Data, header: dict[str, Any], archive: Any) -> Fit | None:
    parts = []
    for at, (each, saved) in enumerate(zip(models_of(model, data), header["parts"], strict=True)):
        x, root = archive[f"optimum_{at}"], archive[f"covariance_root_{at}"]
        if saved["parameters"] != list(map(str, each.parameters)):
            return None
        if not np.isclose(each.objective(x)[0], saved["objective"], rtol=1e-9, atol=1e-6):
            return None
        optimum = Optimum(model=each, x=x, root=root, objective=saved["objective"])
        parts.append(Part(optimum=optimum, samples=archive.get(f"samples_{at}")))
    return Fit(
        data=data,
        parts=tuple(parts),
        convergence=tuple(header["convergence"]),
        divergent_share=header["divergent_share"],
    )


def _plain(value: Any) -> Any:
    """Fields at their defaults are left out, so that one added in a later version changes no fingerprint."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    pairs = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
    return {field.name: own for field, own in pairs if isinstance(own, np.ndarray) or own != field.default}
