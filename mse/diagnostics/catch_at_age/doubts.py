"""The one list of doubts about catch-at-age fits, whether an assessment or an operating model made them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.assessments.catch_at_age.keys import Weighting
from mse.assessments.catch_at_age.optimum import suggested_recruitment_sd
from mse.diagnostics.catch_at_age import misfit, priors, refits
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.findings import Chart
from mse.diagnostics.gaps import gap_doubts
from mse.inputs.rows import spans

NOTABLE_SHORTFALL = 0.1


@dataclass(frozen=True, kw_only=True)
class Scrutiny:
    """The quick part of the diagnostics. The doubts are read from it, and the pages show it."""

    parts: Sequence[Fitted]
    fits: pd.DataFrame
    pasts: list[refits.Retrospective]
    profiles: list[Chart]

    @classmethod
    def of(cls, parts: Sequence[Fitted]) -> "Scrutiny":
        return cls(
            parts=parts,
            fits=pd.concat([misfit.fit_rows(part) for part in parts], ignore_index=True),
            pasts=[past for part in parts for past in refits.retrospectives(part)],
            profiles=list(refits.profile_charts(parts)),
        )

    def doubts(self) -> list[str]:
        """The gravest come first."""
        return [
            *(doubt for chart in self.profiles for doubt in refits.profile_warnings(chart)),
            *misfit.misfit_warnings(self.parts, self.fits),
            *(doubt for past in self.pasts for doubt in refits.retrospective_warnings(past)),
            *(doubt for part in self.parts for check in CHECKS for doubt in check(part)),
            *priors.parameter_warnings([each for part in self.parts for each in priors.beliefs_of(part, roughly=True)]),
        ]


def _flatness(part: Fitted) -> Iterator[str]:
    if flattest := part.optimum.flattest():
        stocks = ", ".join(f'"{stock}"' for stock in part.model.data.stocks)
        yield f"The data for {stocks} do not determine {flattest}, so the intervals may be too narrow."


def _stray_tags(part: Fitted) -> Iterator[str]:
    data = part.model.data
    if data.tags is not None and part.model.model_form.movement is None:
        elsewhere = data.tags.release_stock[:, None] != np.arange(len(data.stocks))
        if strays := int(data.tags.recovered[0][elsewhere].sum()):
            yield (
                f"{strays:,} tags were found outside their stock, but the model has no movement, so M and tag "
                'survival absorb their leaving. Add movement = { kind = "markov" }, or leave the tags out.'
            )


def _data_not_met(part: Fitted) -> Iterator[str]:
    data, taken_t = part.model.data, part.best.catch_t.sum(axis=-1)
    for at, stock in enumerate(data.stocks):
        if len(short := data.years[taken_t[at] < (1 - NOTABLE_SHORTFALL) * data.catch_t[0, at].sum(axis=-1)]):
            yield (
                f'The fit has too few fish in "{stock}" for the catch of {spans(short)}, and takes over '
                f"{NOTABLE_SHORTFALL:.0%} less. Check that catch, and the survey's q."
            )
        if len(empty := data.years[(data.index_t[0, at] <= 0).any(axis=-1)]):
            yield f'The index for "{stock}" is 0 in {spans(empty)}, which the fit takes as not surveyed.'
    yield from gap_doubts(data)


def _held_sd(part: Fitted) -> Iterator[str]:
    """Through the bias correction, the SD of recruitment sets B0."""
    held, data = part.model.model_form.recruitment_sd, part.model.data
    if held is None:
        return
    log_error = 1 / np.sqrt(2 * len(data.years))  # of an SD from so many values
    why = ", as in format 1" if held == Weighting.format_1_defaults["recruitment_sd"] else ""
    for stock, sd in zip(data.stocks, suggested_recruitment_sd(part.optimum), strict=True):
        if abs(np.log(sd / held)) > 2 * log_error:
            yield (
                f"{stock}: the data put the SD of recruitment at {sd:.2f}, but it is held at {held:g}{why}, so B0 is "
                f'likely too {"high" if sd < held else "low"}. Compare with recruitment_sd = "estimated".'
            )


CHECKS = (_held_sd, _data_not_met, _stray_tags, _flatness, priors.stock_warnings)
