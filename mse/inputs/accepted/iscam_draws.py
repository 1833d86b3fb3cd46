"""iSCAM's MCMC files. A row is the same draw in every file."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.errors import MseError
from mse.inputs.accepted.iscam_report import Report
from mse.inputs.cells import as_number, as_text
from mse.inputs.rows import quoted, spans
from mse.inputs.sheets import text_sheet

# Each file's name in the layout of 2020, then in that of 2017.
FILES = {
    "parameters": ("iscam_mcmc.csv", "mcmcPar.csv"),
    "mortality": ("iscam_m_mcmc.csv", "mcmcMt.csv"),
    "spawners": ("iscam_sbt_mcmc.csv", "mcmcSBt.csv"),
    "recruits": ("iscam_Nage{age}t_mcmc.csv", "mcmcRt.csv"),
    "first_numbers": ("iscam_Na{year}_mcmc.csv", "mcmcN{year}.csv"),
}
REPEATED = "iscam_rt_mcmc.csv"  # the recruits again
ROUNDING = 1e-4
_REMEDY = "Copy all the files of one run again."


@dataclass(frozen=True, kw_only=True)
class Draws:
    """First axis: draw."""

    folder: Path = field(compare=False)
    b0_t: Floats
    r0_millions: Floats
    average_recruits_millions: Floats
    steepness: Floats
    q: Floats  # [draw, index]
    index_sd: Floats
    age50: Floats  # [draw, gear]; NaN where the files have none
    selectivity_sd: Floats  # like age50
    objective: Floats
    mortality: Floats  # [draw, year] at the first age
    spawning_t: Floats  # [draw, year]
    recruits_millions: Floats  # [draw, year]
    first_numbers_millions: Floats  # [draw, age]
    unread: tuple[str, ...] = field(compare=False)  # other files of draws


class _File:
    def __init__(self, path: Path) -> None:
        self.path, splits = path, text_sheet(path, None).splits
        delimiter = max(splits, key=lambda mark: len(next(splits[mark](), (0, []))[1]))
        lines = [(number, cells) for number, cells in splits[delimiter]() if any(cells)]
        if len(lines) < 2:
            raise MseError(f"{path}: it has no draws. {_REMEDY}")
        self._headings = [as_text(cell).replace(" ", "") for cell in lines[0][1]]
        self._mark = "," if delimiter != "," and any("," in as_text(cell) for cell in lines[1][1]) else "."
        for number, cells in lines[1:]:
            if len(cells) != len(self._headings):
                raise MseError(
                    f"{path}, row {number}: it has {len(cells)} cells under {len(self._headings)} headings, so the "
                    f"file is cut short or damaged. {_REMEDY}"
                )
        self._numbers = [number for number, _ in lines[1:]]
        self._cells = np.array([cells for _, cells in lines[1:]], dtype=object)

    def __len__(self) -> int:
        return len(self._numbers)

    def _values(self, position: int, *, positive: bool = True) -> Floats:
        cells = self._cells[:, position]
        try:
            values = cells.astype(float)
        except ValueError:
            values = np.array([as_number(cell, self._mark) for cell in cells], dtype=float)
        for row in np.flatnonzero(~np.isfinite(values) | (positive & (values <= 0)))[:1]:
            raise MseError(
                f"{self.path}, row {self._numbers[row]}, column {quoted(self._headings[position])}: "
                f"{quoted(cells[row])} is not a number{' above 0' if positive else ''}. {_REMEDY}"
            )
        return values

    def optional(self, *names: str, positive: bool = True) -> Floats:
        found = [self._headings.index(name) for name in names if name in self._headings]
        return self._values(found[0], positive=positive) if found else np.full(len(self), np.nan)

    def column(self, *names: str) -> Floats:
        if not set(names) & set(self._headings):
            raise MseError(f"{self.path}: it has no column {' or '.join(map(quoted, names))}. {_REMEDY}")
        return self.optional(*names)

    def series(self, pattern: str, wanted: Integers, what: str, report: Report) -> Floats:
        """[draw, year or age]. iSCAM may add the year after the last."""
        found: dict[int, int] = {}
        for position, heading in enumerate(self._headings):
            if match := re.search(pattern, heading):
                found.setdefault(int(match[1]), position)
        if list(found) not in (list(wanted), [*wanted, wanted[-1] + 1] if what == "years" else None):
            raise MseError(
                f"{self.path}: its {what} are {spans(found) or 'not in its headings'}, but those of "
                f"{report.path.name} are {spans(wanted)}. {_REMEDY}"
            )
        return np.column_stack([self._values(position) for position in found.values()])


def read_draws(report: Report) -> Draws | None:
    """None if the folder holds the mode alone."""
    paths, unread = _find(report)
    if not paths:
        return None
    parameters = _File(paths["parameters"])

    def series(role: str, pattern: str, wanted: Integers, what: str) -> Floats:
        file = _File(paths[role])
        if len(file) != len(parameters):
            shorter, longer = sorted([file, parameters], key=len)
            raise MseError(
                f"{shorter.path}: it has {len(shorter):,} draws, and {longer.path.name} has {len(longer):,}. "
                f"It is cut short, or of another run. {_REMEDY}"
            )
        return file.series(pattern, wanted, what, report)

    mortality, spawning_kt, recruits = (
        series(role, r"(\d{4})$", report.years, "years") for role in ("mortality", "spawners", "recruits")
    )
    first_numbers = series("first_numbers", r"(?:age|^N_)(\d+)", report.ages, "ages")
    span, gears = len(report.years), range(1, report.catch_t.shape[1] + 1)
    # Each file repeats a number of another's, which ties their rows together.
    ties = [
        ("mortality", mortality[:, 0], "parameters", parameters.optional("m_gs1", "m")),
        ("spawners", spawning_kt[:, span - 1], "parameters", parameters.optional("SSB1", "SSB")),
        ("recruits", recruits[:, -1], "parameters", parameters.optional("rbar_ag1", "rbar")),
        ("first_numbers", first_numbers[:, 0], "recruits", recruits[:, 0]),
    ]
    for role, own, other, theirs in ties:
        differing = np.flatnonzero(np.abs(own / theirs - 1) > ROUNDING)
        if len(differing) and (role != "recruits" or recruits.shape[1] > span):
            raise MseError(
                f"{paths[role]}: draw {differing[0] + 1} has {own[differing[0]]:g} where {paths[other].name} has "
                f"{theirs[differing[0]]:g}, so the two are of different runs, or in another order. {_REMEDY}"
            )
    return Draws(
        folder=paths["parameters"].parent,
        b0_t=1000 * parameters.column("sbo"),
        r0_millions=parameters.column("ro_gr1", "ro"),
        average_recruits_millions=parameters.optional("rbar_ag1", "rbar"),
        steepness=parameters.column("h_gr1", "h"),
        q=np.column_stack([parameters.optional(f"q{at + 1}") for at in range(len(report.indices))]),
        index_sd=np.sqrt(parameters.optional("rho_gr1", "rho") / parameters.optional("vartheta_gr1", "vartheta")),
        age50=np.column_stack([parameters.optional(f"sel_g{g}", f"sel_gear{g}", positive=False) for g in gears]),
        selectivity_sd=np.column_stack([parameters.optional(f"sel_sd{gear}", positive=False) for gear in gears]),
        objective=parameters.optional("f", positive=False),
        mortality=mortality[:, :span],
        spawning_t=1000 * spawning_kt[:, :span],
        recruits_millions=recruits[:, :span],
        first_numbers_millions=first_numbers,
        unread=unread,
    )


def _find(report: Report) -> tuple[dict[str, Path], tuple[str, ...]]:
    top = report.path.parent
    for folder in [*(path for path in sorted(top.iterdir()) if path.name.lower() == "mcmc" and path.is_dir()), top]:
        present = {path.name.lower(): path for path in sorted(folder.iterdir())}
        for layout in zip(*FILES.values(), strict=True):
            names = [name.format(age=report.ages[0], year=report.years[0]) for name in layout]
            if not any(name.lower() in present for name in names):
                continue
            if missing := [name for name in names if name.lower() not in present]:
                raise MseError(
                    f"{folder}: the draws lack {', '.join(missing)}. {_REMEDY} "
                    "To start from the mode alone, move the other files of draws away."
                )
            paths = {role: present.pop(name.lower()) for role, name in zip(FILES, names, strict=True)}
            others = [path.name for name, path in present.items() if re.fullmatch(r"[^.]*mcmc.*\.csv", name)]
            return paths, tuple(name for name in others if name != REPEATED)
    return {}, ()
