"""The page of a run. The answer and the scorecard are plain HTML; the browser draws the rest, model by model."""

import base64
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

from mse.performance.trial import ALL
from mse.report import assumptions, reference_points, stock_answers, weak_spots
from mse.report.answer import answer, cautions, caveats
from mse.report.blocks import SIGNS, Block, Table, as_json, in_unit
from mse.report.frame import macros, render_page
from mse.report.over_time import plots_over_time
from mse.report.rule_curves import rule_curves
from mse.report.scorecard import differences, metric_tables, scorecard
from mse.report.subject import MOST_DRAWN, Subject
from mse.report.trade_off import trade_offs
from mse.results import rerun_command

# Past this, further models are left out of the picker, so that the page can still be sent by mail.
MOST_PACKED_BYTES = 18_000_000


def common_blocks(subject: Subject) -> Iterator[Block]:
    """Those that do not depend on the model that is picked."""
    for make in (differences, rule_curves, weak_spots.by_model, weak_spots.doubts):
        yield from (in_unit(block, subject.unit) for block in make(subject))


def model_blocks(subject: Subject, model: int) -> Iterator[Block]:
    makers = (
        *(trade_offs, weak_spots.risk_maps, plots_over_time, weak_spots.by_stock, metric_tables),
        *(reference_points.stock_table, reference_points.yield_curves, reference_points.movement_table),
    )
    for make in makers:
        yield from (in_unit(block, subject.unit) for block in make(subject, model))


def page(subject: Subject) -> str:
    evaluation, attributes = subject.evaluation, subject.evaluation.results.attrs
    packed: dict[int, str] = {}
    for model in subject.models:
        if sum(map(len, packed.values())) < MOST_PACKED_BYTES:
            packed[model] = _packed(model_blocks(subject, model))
    periods = {at: f"{name}: " * (name != ALL) + subject.years_text(name) for at, name in enumerate(evaluation.spans)}
    return render_page(
        "results.html",
        title=attributes["title"],
        subject=subject,
        sizes=evaluation.results.sizes,
        attributes={**attributes, "command": rerun_command(evaluation.results)},
        answer=answer(subject),
        stock_answers=stock_answers,
        caveats=caveats(subject),
        cautions=cautions(subject),
        scorecard=scorecard(subject),
        procedures=assumptions.procedure_table(subject),
        models=assumptions.model_table(subject),
        sources=json.loads(attributes.get("data_sources", "[]")),
        new_keys=assumptions.new_keys_text(subject),
        periods=periods,
        first_period=list(evaluation.spans).index(subject.first_period),
        common=_packed(common_blocks(subject)),
        packed=packed,
        most_drawn=MOST_DRAWN,
        signs=SIGNS,
        quoted=re.compile("(“.*?”)"),
    )


def _packed(blocks: Iterable[Block]) -> str:
    """A line of JSON for each block, deflated, as base 64."""
    packer, pieces = zlib.compressobj(), []
    for block in blocks:
        described: Any = block
        if isinstance(block, Table):
            html = str(macros("parts.html").table(block, SIGNS))
            described = {"name": block.name, "stock": block.stock, "period": block.period, "html": html}
        line = as_json(described)
        pieces.append(packer.compress(f"{line}\n".encode()))
    return base64.b64encode(b"".join([*pieces, packer.flush()])).decode("ascii")
