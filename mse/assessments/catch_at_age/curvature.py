"""A guess at the inverse Hessian (Gauss-Newton), with which a search needs less than half of the gradients.

Each function reads the tape as it stands. `numbers` is [age, 1 + parameter], the tangents of `tangents.py`.
"""

import functools
import math

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import ThreadpoolController

from herring_common.arrays import Flags, Floats
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.tangents import follow

SD_PRECISION_A_YEAR = 1.5  # of a log SD: 2 from a value that is seen exactly
# On matrices this small more threads only wait for each other, and they could change the rounding.
one_thread = functools.partial(ThreadpoolController().limit, limits=1, user_api="blas")


def can_guess(model: Model) -> bool:
    form = model.model_form
    has_more = form.follows_density or form.availability_by_year or form.mortality == "by-age" or len(model.tape.groups)
    return len(model.data.stocks) == 1 and len(model.data.ages) > 1 and not has_more


def guess(model: Model, held: Flags | None = None) -> tuple[Floats, Floats] | None:
    """The inverse Hessian, and the tangents at the data's end. None where the tape is too wild for them."""
    tape, unit = model.tape, np.eye(1 + len(model.parameters))
    stock, years, ages = tape.stocks[0], tape.years[0, :-1], tape.ages[0]
    first_numbers, log_m = unit[ages["log_first_numbers_number"].astype(int)], unit[years["log_m_number"].astype(int)]
    numbers = first_numbers.copy()
    rows, r0 = _yearly_rows(model, 0, numbers, tape.samples.shape[2])

    cells, early_f = tape.cells[0, 0], np.exp(stock["log_early_f"]) * unit[int(stock["log_early_f_number"])]
    z = np.outer(cells["mortality"], log_m[0]) + np.outer(cells["maturity"], early_f)
    z_so_far = np.cumsum(z, axis=0) - z
    z_so_far[-1] += z[-1] * ages["early_survival"][-1] / (1 - ages["early_survival"][-1])
    early_sds = np.append(np.full(len(ages) - 2, stock["recruitment_sd"]), stock["plus_group_sd"])
    priors = [
        (first_numbers + z_so_far - r0)[1:] / early_sds[:, None],
        np.diff(log_m, axis=0) / stock["walk_sd"],
        years["rate"][None] @ log_m / len(years) / stock["usual_m_sd"],
    ]
    of_priors = np.concatenate(priors)[:, 1:]
    is_sd = np.array([each.name in ("log_recruitment_sd", "log_extra_sd") for each in model.parameters])
    hessian = rows.T @ rows + of_priors.T @ of_priors
    hessian.flat[:: len(hessian) + 1] += model.prior_sd**-2 + SD_PRECISION_A_YEAR * len(years) * is_sd
    if held is not None:
        hessian[held] = hessian[:, held] = 0.0
        hessian[held, held] = np.inf
    root = _inverse_root(hessian)
    return None if root is None else (root.T @ root, numbers)


def learn_years(model: Model, first: int, inverse_hessian: Floats, numbers: Floats) -> None:
    """Take in the observations from the year `first` on (Woodbury), and bring `numbers` to their end. In place."""
    rows, _ = _yearly_rows(model, first, numbers, 1)
    shared = rows @ inverse_hessian
    spread = shared @ rows.T
    spread.flat[:: len(rows) + 1] += 1
    if (root := _inverse_root(spread)) is not None:
        explained = (root @ shared).T
        blas.dgemm(-1.0, explained, explained, 1.0, inverse_hessian.T, trans_b=True, overwrite_c=True)


def _inverse_root(matrix: Floats) -> Floats | None:
    """Of its Cholesky factor. None unless it is positive definite."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    root: Floats = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return None if failed or not math.isfinite(root.sum()) else root


def _yearly_rows(model: Model, first: int, numbers: Floats, samplers: int) -> tuple[Floats, Floats]:
    """Each observation's tangent over its SD, and the tangent of R0."""
    ages, places = numbers.shape
    shape = (len(model.data.years) - first, 1 + len(model.data.surveys) + samplers * ages)
    rows, precisions, scratch = np.zeros((*shape, places)), np.zeros(shape), np.zeros((2 * ages + 2, places))
    count = follow(model.tape, first, numbers, rows, precisions, scratch)
    return rows.reshape(-1, places)[:count, 1:], scratch[-1]
