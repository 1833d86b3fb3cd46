"""The text of docs/validation.md."""

import importlib
import pkgutil
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType

from validation import figures, reports
from validation.rows import Row, Unavailable

RECENT_FROM = 2015
HEAD = """# Validation

Our results beside the agencies' own. In each figure, what lies on the grey line agrees. The tables further down give
every comparison, and the reason for each difference."""
METHOD = """## How this page is made

In a checkout, `python -m validation` remakes it, or `python -m validation kamishak` one source. The reports' values
are in `validation/published/`, with their sources. Agencies' files may not be passed on, so only single values and
our ratio to their series are shown. Those rows are remade only when `HERRING_MSE_AGENCY_DATA` names their folder.
A long series shows its first and last value.

QCI, PRD, CC, SOG and WCVI are [the five BC stocks](../data/bc-herring/README.md). ASM and RASM are the two
age-structured models of Schweigert (2000), with constant M and with an M for each decade."""
COLUMNS = "| Quantity | Published | Ours | Reason for any difference |\n|---|---|---|---|"


def all_reports() -> dict[str, ModuleType]:
    """The newest first."""
    names = sorted(module.name for module in pkgutil.iter_modules(reports.__path__))
    modules = {name: importlib.import_module(f"{reports.__name__}.{name}") for name in names}
    return dict(sorted(modules.items(), key=lambda named: -named[1].YEAR))


def remake(
    old_page: str, modules: dict[str, ModuleType], chosen: Iterable[str], folder: Path = figures.FOLDER
) -> tuple[str, list[str]]:
    """The new page, and the rows that are out of tolerance. Reports that are not `chosen` stay as they are."""
    sections, disagreements = [], []
    for name, module in modules.items():
        if not hasattr(module, "rows"):
            continue
        try:
            if name not in chosen:
                raise Unavailable("not asked for")
            rows = module.rows()
        except Unavailable as cause:
            print(f"{name}: kept as it stands ({cause})")
            table = _old_table(old_page, module.TITLE)
        else:
            print(f"{name}: {len(rows)} rows")
            table = "\n".join([COLUMNS, *map(_line, rows)])
            disagreements += [f"{module.TITLE}: {row.quantity}" for row in rows if not row.agrees]
            _draw(name, module, [row for row in rows if row.drawn_as], folder)
        sections += [f"## {module.TITLE}", table, *_lists(module)]
    blocks = [HEAD, *_overview(modules, folder), METHOD, *sections]
    return "\n\n".join(filter(None, blocks)) + "\n", disagreements


def _draw(name: str, module: ModuleType, rows: list[Row], folder: Path) -> None:
    if ratios := {row.drawn_as: row.ratio for row in rows if row.ratio is not None}:
        figures.draw_ratios(name, module.TITLE, module.MEASURE, ratios, folder)
    elif points := {row.drawn_as: (row.published, row.ours) for row in rows}:
        figures.draw(name, module.TITLE, module.MEASURE, points, folder)


def _overview(modules: dict[str, ModuleType], folder: Path) -> Iterator[str]:
    for heading, is_recent in (("The agencies' recent results", True), ("Earlier reports", False)):
        group = {name: module for name, module in modules.items() if (module.YEAR >= RECENT_FROM) == is_recent}
        lines = [f"| [{each.TITLE}]({_address(each)}) | {' | '.join(each.SUMMARY)} |" for each in group.values()]
        yield f"## {heading}"
        yield "\n".join(["| Source | Reproduced | Not reproduced |", "|---|---|---|", *lines])
        yield "\n".join(
            f"![{module.TITLE}: ours against theirs](figures/{name}.svg)"
            for name, module in group.items()
            if (folder / f"{name}.svg").exists()
        )


def _address(module: ModuleType) -> str:
    """A heading's anchor is made in the same way by GitHub and by MkDocs."""
    return getattr(module, "PAGE", "#" + re.sub(r"[^\w -]", "", module.TITLE.lower()).replace(" ", "-"))


def _line(row: Row) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in row.cells()) + " |"


def _old_table(old_page: str, title: str) -> str:
    section = old_page.partition(f"\n## {title}\n")[2].partition("\n## ")[0]
    return "\n".join(line for line in section.splitlines() if line.startswith("|"))


def _lists(module: ModuleType) -> Iterator[str]:
    for heading, key in (("Not reproduced", "NOT_REPRODUCED"), ("Side analyses left out", "LEFT_OUT")):
        if sentences := getattr(module, key, ()):
            yield f"{heading}:\n\n" + "\n".join(f"- {sentence}" for sentence in sentences)
