"""Remake docs/validation.md. Exits 1 if a row is out of its tolerance."""

import argparse
import sys
from pathlib import Path

from validation.page import all_reports, remake

PAGE = Path(__file__).resolve().parents[1] / "docs" / "validation.md"


def main() -> None:
    modules = all_reports()
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("reports", nargs="*", help=f"remake only these, of: {', '.join(modules)}")
    chosen = parser.parse_args().reports or list(modules)
    if unknown := sorted(set(chosen) - set(modules)):
        parser.error(f"no report is called {', '.join(unknown)}. Choose from: {', '.join(modules)}.")
    page, disagreements = remake(PAGE.read_text(encoding="utf-8") if PAGE.exists() else "", modules, chosen)
    PAGE.write_text(page, encoding="utf-8", newline="\n")
    if disagreements:
        sys.exit("Out of tolerance:\n" + "\n".join(disagreements))


if __name__ == "__main__":
    main()
