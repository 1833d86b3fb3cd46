"""The text of docs/validation.md."""

import importlib
import pkgutil
from collections.abc import Iterable
from types import ModuleType

from validation import reports
from validation.rows import Unavailable

HEAD = """# Validation

Our results beside the published ones, computed from the reports' input tables. In a checkout, `python -m validation`
remakes this page. The published values and their sources are in `validation/published/`. A long series shows its first
and last value. Rows that need agencies' files are remade only when `HERRING_MSE_AGENCY_DATA` names their folder.

QCI, PRD, CC, SOG and WCVI are [the five BC stocks](../data/bc-herring/README.md). ASM and RASM are the two
age-structured models of Schweigert (2000), with constant M and with an M for each decade.

| Quantity | Published | Ours | Reason for any difference |
|---|---|---|---|"""


def all_reports() -> dict[str, ModuleType]:
    names = sorted(module.name for module in pkgutil.iter_modules(reports.__path__))
    return {name: importlib.import_module(f"{reports.__name__}.{name}") for name in names}


def remake(old_page: str, modules: dict[str, ModuleType], chosen: Iterable[str]) -> tuple[str, list[str]]:
    """The new page, and the rows that are out of tolerance. Reports that are not `chosen` keep their rows."""
    lines, disagreements = [HEAD], []
    for name, module in modules.items():
        start = f"| **{module.TITLE}**: "
        try:
            if name not in chosen:
                raise Unavailable("not asked for")
            rows = module.rows()
        except Unavailable as cause:
            print(f"{name}: kept as it stands ({cause})")
            lines += [line for line in old_page.splitlines() if line.startswith(start)]
            continue
        print(f"{name}: {len(rows)} rows")
        lines += [start + " | ".join(cell.replace("|", r"\|") for cell in row.cells()) + " |" for row in rows]
        disagreements += [f"{module.TITLE}: {row.quantity}" for row in rows if not row.agrees]
    for heading, key in (("What could not be reproduced", "NOT_REPRODUCED"), ("Side analyses left out", "LEFT_OUT")):
        lines += ["", f"## {heading}", ""]
        lines += [f"- **{module.TITLE}**: {text}" for module in modules.values() for text in getattr(module, key, ())]
    return "\n".join(lines) + "\n", disagreements
