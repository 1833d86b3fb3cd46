"""The page of a tuning, in Chromium."""

import re
import warnings

import pytest

import mse
from mse.batches.repeated_runs import RepeatedRuns
from mse.report.digits import percent, quantity
from tests.report.studies import BIOLOGY, HEILTSUK, MATH, SCRIPT
from tests.report.test_browser import CLASHES, opened

DOUBT = "The fit <i>misses</i> its index."
STUDY = f"""
title = "</title>{SCRIPT} {MATH}"
years = 10
replicates = 30

[operating_models.base]
b0_t = {{ "{HEILTSUK}" = 30_000, "{SCRIPT}" = 60_000 }}
recruitment = {{ kind = "beverton-holt", steepness = 0.75, sd = 0.5 }}
movement = {{ kind = "markov", matrix = [[0.9, 0.1], [0.05, 0.95]] }}
{BIOLOGY}
[procedures."{SCRIPT}"]
assessment = {{ kind = "noisy", sd = 0.3 }}
rule = {{ kind = "cutoff", rate = 0.2, cutoff_b0 = 0.25 }}

[objectives."<!--{SCRIPT}"]
metric = "prob_above_limit"
at_least = 0.85
"""


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuning")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(record=True, action="always") as caught:
        patch.setattr(RepeatedRuns, "doubts", lambda *_: [DOUBT])
        tuning = mse.tune(folder / "study.toml", parameter="rule.rate", by_stock=True, workers=1, out=folder)
    assert DOUBT in [str(one.message) for one in caught]
    return folder, tuning


@pytest.fixture
def page(browser, tuned):
    with opened(browser, tuned[0], explorer=False, name="tuning.html") as page:
        yield page


def shown(page):
    """The first stock's accepted risk, and the rate, catch and closures that go with it."""
    section = page.locator(".frontier").first
    rule, catch, _, closed = section.locator(".stop:visible dd").all_inner_texts()
    rate = float(re.search(r"= (\S+)", rule)[1])
    return float(section.locator("output").inner_text().rstrip("%")) / 100, rate, catch, closed


def test_the_slider_starts_at_the_tuned_rule_and_moves_by_keyboard(page, tuned):
    assert shown(page)[:2] == (0.15, tuned[1].value[HEILTSUK])
    for _ in range(3):
        if not page.locator("input:focus").count():
            page.keyboard.press("Tab")
    page.keyboard.press("Home")
    seen, curves = [], set()
    for _ in range(int(page.locator("input:focus").get_attribute("max")) + 1):
        seen.append(shown(page))
        curves.add(page.locator(".plots > div:nth-child(2) polyline").first.get_attribute("points"))
        page.keyboard.press("ArrowRight")
    risks, rates, *_ = zip(*seen, strict=True)
    assert len(seen) >= 5 and len(curves) == len(set(risks)) == len(seen)
    assert list(risks) == sorted(risks) and list(rates) == sorted(rates)
    assert page.locator("input:focus").get_attribute("aria-valuetext") == f"{100 * risks[-1]:g}%"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_stop_shows_what_its_rule_does_beside_the_tuned_neighbours(page, tuned):
    page.locator("input").first.press("ArrowLeft")
    accepted, rate, catch, closed = shown(page)
    rates = {f'procedures."{SCRIPT}".rule.rate': tuned[1].value | {HEILTSUK: rate}}
    results = mse.run(mse.load_scenario(tuned[0] / "study.toml", overrides=rates), workers=1).sel(stock=HEILTSUK)
    assert (results.spawning_biomass_t < 0.3 * 30_000).mean() <= accepted < 0.15
    for text, values, write in (
        (catch, results.catch_t, lambda *two: quantity(*two, "t")),
        (closed, results.tac_t == 0, percent),
    ):
        means = values.mean("year").values.ravel()
        assert text.startswith(write(means.mean(), means.std(ddof=1) / 30**0.5))


def test_names_and_doubts_stay_text(page):
    assert page.title() == f"</title>{SCRIPT} {MATH}"
    assert page.locator(".frontier h2").last.inner_text().startswith(SCRIPT)
    assert DOUBT in page.inner_text("#cautions")
    assert page.locator("main script, header script, main i:not(.marker)").count() == 0


@pytest.mark.parametrize(("width", "media"), [(360, "screen"), (1280, "screen"), (700, "print")])
def test_nothing_overlaps_or_sticks_out(page, width, media):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 800})
    page.locator("input").first.dispatch_event("input")
    assert page.locator("svg[role=img]").count() == 4
    assert page.evaluate(CLASHES) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_print_has_the_whole_frontier_in_place_of_the_slider(page):
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) <= 3
    page.emulate_media(media="print")
    assert page.locator("input:visible").count() == 0
    assert page.locator(".frontier tbody tr:visible").count() == page.locator(".stop").count()
