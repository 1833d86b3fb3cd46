"""DFO's evaluation of 2018 for WCVI, from its own draws. The fished rows take too long for this page."""

from benchmarks import dfo_2018 as evaluation
from benchmarks.agency_studies import run
from validation.rows import Row

TITLE = "DFO's WCVI evaluation of 2018"
YEAR = 2018
SUMMARY = (
    "With the fishery closed, the chances of staying above 0.3 and 0.6 B0 under three forms of M, from DFO's draws.",
    "The fished rows rest on the timing of the simulated survey: [their page](dfo-comparison.md) gives both readings.",
)
MEASURE = "Chance of being above a level"
REPLICATES = 1000


def rows() -> list[Row]:
    ours = evaluation.our_table(run(evaluation.study(closed_only=True), REPLICATES, workers=1))
    theirs = evaluation.their_table()
    closed = [(model, evaluation.CLOSED) for model in evaluation.REPLAYED]
    return [
        Row(
            quantity=f"P(B > {level}) with the fishery closed: {', '.join(evaluation.REPLAYED)}",
            published=theirs.loc[closed, f"P({level})"],
            ours=ours.loc[closed, f"P({level})"],
            decimals=2,
            reason="DFO ran 100 replicates, on draws that it chose by strata of M and B0.",
            drawn_as=level,
        )
        for level in ("0.3 B0", "0.6 B0")
    ]
