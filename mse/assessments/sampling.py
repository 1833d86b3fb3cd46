"""Draw from a posterior with the No-U-Turn sampler (nutpie), and measure how well the chains mixed."""

import importlib
import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from herring_common.arrays import Flags, Floats

if TYPE_CHECKING:
    import pandas as pd

# Parameters to the log density and a new array with its gradient; −inf where they are impossible. Each chain calls it
# from a thread of its own, so it must share no scratch arrays. Chains run side by side while it is in compiled code.
LogDensity = Callable[[Floats], tuple[float, Floats]]

# Low-rank tuning rescales any direction whose variance is this many times too large or too small.
LOW_RANK_CUTOFF = 2.5


@dataclass(frozen=True, kw_only=True)
class Posterior:
    draws: Floats  # [chain, draw, parameter]
    divergent: Flags  # [chain, draw]

    @property
    def pooled(self) -> Floats:
        """[draw, parameter], one chain after another."""
        return self.draws.reshape(-1, self.draws.shape[-1])

    def convergence(self, quantities: Mapping[str, Floats]) -> "pd.DataFrame":
        """Rank-normalised R-hat and effective sample sizes of named quantities, each in the order of `pooled`."""
        import pandas as pd

        arviz, rows = _quietly_import("arviz"), []
        for name, values in quantities.items():
            chains = np.reshape(values, self.divergent.shape)
            if np.ptp(chains) > 0 or np.ptp(self.draws, axis=1).max() == 0:  # a fixed quantity has no R-hat
                # ArviZ 1 has no default for the tails' quantiles.
                bulk, tail = arviz.ess(chains, method="bulk"), arviz.ess(chains, method="tail", prob=(0.05, 0.95))
                rows.append((name, float(arviz.rhat(chains)), float(bulk), float(tail)))
        return pd.DataFrame(rows, columns=["quantity", "r_hat", "ess_bulk", "ess_tail"])


def sample_posterior(
    log_density: LogDensity,
    optimum: Floats,
    *,
    root: Floats | None = None,
    seed: int,
    draws: int = 1000,
    tune: int = 500,
    chains: int = 2,
    cores: int | None = None,
    target_accept: float = 0.9,
    low_rank: bool = False,
) -> Posterior:
    """`draws` from each chain. `root` is a square root of the covariance at `optimum`; left out, it is worked out.

    The sampler moves in coordinates in which the normal approximation is standard, and each chain starts at a draw
    from that. The result depends on `seed`, and not on `cores`. `low_rank` suits a large model whose normal
    approximation is poor in a few directions.
    """
    from joblib import cpu_count
    from threadpoolctl import threadpool_limits

    nutpie = _quietly_import("nutpie")
    # The chains have the cores, so matrix products must not start threads too.
    with threadpool_limits(limits=1, user_api="blas"):
        scale = _whitening(hessian_at(log_density, optimum)) if root is None else root
        trace = nutpie.sample(
            _whitened_model(log_density, optimum, scale),
            draws=draws,
            tune=tune,
            chains=chains,
            cores=cores or min(chains, cpu_count()),
            seed=seed,
            target_accept=target_accept,
            save_warmup=False,
            **(_low_rank_keywords(nutpie.sample, tune) if low_rank else {}),
            progress_bar=False,
            blocking=False,  # when it blocks, nutpie swallows Ctrl-C and returns half a sample
        )
        try:
            trace = trace.wait()
        except KeyboardInterrupt:
            trace.cancel()
            raise
        return Posterior(
            draws=optimum + trace.posterior["whitened"].to_numpy() @ scale.T,
            divergent=trace.sample_stats["diverging"].to_numpy().astype(bool),
        )


def hessian_at(log_density: LogDensity, point: Floats, step: float = 1e-5) -> Floats:
    """Of minus the log density, by central differences of its gradient."""
    rows = np.array([log_density(point - move)[1] - log_density(point + move)[1] for move in step * np.eye(len(point))])
    return (rows + rows.T) / (4 * step)


def _low_rank_keywords(sample: Callable[..., Any], tune: int) -> dict[str, Any]:
    """Python 3.11 gets an older nutpie, which has another name for the choice."""
    newer = "adaptation" in inspect.signature(sample).parameters
    choice: dict[str, Any] = {"adaptation": "low_rank"} if newer else {"low_rank_modified_mass_matrix": True}
    return choice | {"mass_matrix_eigval_cutoff": LOW_RANK_CUTOFF, "window_switch_freq": tune // 4}


def _whitening(hessian: Floats) -> Floats:
    """A square root of the covariance. A direction with no curvature gets an SD of 10, for tuning to mend."""
    curvatures, directions = np.linalg.eigh(hessian)
    return np.ascontiguousarray(directions / np.sqrt(np.maximum(np.abs(curvatures), 0.01)))


def _whitened_model(log_density: LogDensity, optimum: Floats, scale: Floats) -> Any:
    from nutpie.compiled_pyfunc import from_pyfunc

    def whitened_density(whitened: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(optimum + scale @ whitened)
        return value, gradient @ scale

    def first_point(seed: int) -> Floats:
        whitened = np.random.default_rng(seed).standard_normal(len(optimum))
        for _ in range(50):
            if np.isfinite(whitened_density(whitened)[0]):
                break
            whitened /= 2
        return whitened

    return from_pyfunc(
        len(optimum),
        lambda: whitened_density,
        lambda *_seeds: lambda whitened: {"whitened": whitened.copy()},
        [np.dtype(np.float64)],
        [optimum.shape],
        ["whitened"],
        make_initial_point_fn=first_point,
    )


def _quietly_import(name: str) -> Any:
    """ArviZ announces its next version when imported, which is nothing that a user can act on."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return importlib.import_module(name)
