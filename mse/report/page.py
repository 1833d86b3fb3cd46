"""The page of a run. The answer and the scorecard are plain HTML; the browser draws the rest, model by model."""

import base64
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

from mse.performance.trajectories import ALL
from mse.report import assumptions, reference_points, stock_answers, weak_spots
from mse.report.answer import answer, cautions, caveats
from mse.report.blocks import SIGNS, Block, Table, as_json, in_unit
from mse.report.frame import macros, render_page
from mse.report.over_time import plots_over_time
from mse.report.reported_study import MOST_DRAWN, ReportedStudy
from mse.report.rule_curves import rule_curves
from mse.report.scorecard import differences, metric_tables, scorecard
from mse.report.trade_off import trade_offs
from mse.results import rerun_command

# Past this, further models are left out of the picker, so that the page can still be sent by mail.
MOST_PACKED_BYTES = 18_000_000


def common_blocks(study: ReportedStudy) -> Iterator[Block]:
    """Those that do not depend on the model that is picked."""
    for make in (differences, rule_curves, weak_spots.by_model, weak_spots.doubts):
        yield from (in_unit(block, study.unit) for block in make(study))


def model_blocks(study: ReportedStudy, model: int) -> Iterator[Block]:
    makers = (
        *(trade_offs, weak_spots.risk_maps, plots_over_time, weak_spots.by_stock, metric_tables),
        *(reference_points.stock_table, reference_points.yield_curves, reference_points.movement_table),
    )
    for make in makers:
        yield from (in_unit(block, study.unit) for block in make(study, model))


def page(study: ReportedStudy) -> str:
    evaluation, attributes = study.evaluation, study.evaluation.results.attrs
    packed: dict[int, str] = {}
    for model in study.models:
        if sum(map(len, packed.values())) < MOST_PACKED_BYTES:
            packed[model] = _packed(model_blocks(study, model))
    periods = {at: f"{name}: " * (name != ALL) + study.years_text(name) for at, name in enumerate(evaluation.spans)}
    return render_page(
        "results.html",
        title=attributes["title"],
        study=study,
        sizes=evaluation.results.sizes,
        attributes={**attributes, "command": rerun_command(evaluation.results)},
        answer=answer(study),
        stock_answers=stock_answers,
        caveats=caveats(study),
        cautions=cautions(study),
        scorecard=scorecard(study),
        procedures=assumptions.procedure_table(study),
        models=assumptions.model_table(study),
        sources=json.loads(attributes.get("data_sources", "[]")),
        new_keys=assumptions.new_keys_text(study),
        periods=periods,
        first_period=list(evaluation.spans).index(study.first_period),
        common=_packed(common_blocks(study)),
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
