"""The page in Chromium."""

import contextlib

import pytest

import mse
from mse.report.digits import percent
from tests.report.studies import FORMULA, HEILTSUK, MATH, NAMES, SCRIPT

# The texts of each plot that stick out of it, or lie on another.
CLASHES = """() => [...document.querySelectorAll("svg[role=img]")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
  return texts.filter(([, box]) => box.left < frame.left - 1 || box.right > frame.right + 1
    || box.top < frame.top - 1 || box.bottom > frame.bottom + 1
    || texts.some(([, other]) => other !== box && meet(box, other))).map(([text]) => text);
})"""


@contextlib.contextmanager
def opened(browser, folder, *, explorer=True, name="report.html"):
    """The test fails on any console message, script error, dialog or request."""
    page, address, trouble = browser.new_page(), (folder / name).as_uri(), []
    for event in ("console", "pageerror"):
        page.on(event, lambda what: trouble.append(str(what)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == address or trouble.append(request.url))
    page.goto(address)
    if explorer:
        settle(page)
    yield page
    page.close()
    assert trouble == []


@pytest.fixture
def page(browser, odd_results):
    with opened(browser, odd_results) as page:
        yield page


def settle(page):
    page.wait_for_selector("#explorer[aria-busy=false]")


def pick(page, control, **option):
    page.select_option(f"[name={control}]", **option)
    settle(page)


def work_the_pickers(page, **counts):
    for control, count in counts.items():
        assert page.locator(f"[name={control}] option").count() == count
        shown = set()
        for position in range(count):
            pick(page, control, index=position)
            shown.add(page.inner_text("[data-slot=numbers]"))
        assert len(shown) == count


def test_every_option_of_every_picker_changes_the_numbers(page):
    empty = [slot.get_attribute("data-slot") for slot in page.locator("[data-slot]:empty").all()]
    assert empty == ["total-biomass", "mean-f", "ponded", "kelp-product"]  # of fisheries that this study lacks
    work_the_pickers(page, model=4, stock=4, period=3)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_bc_herring_page(browser, tmp_path):
    # Beyond the three that are drawn singly, replicates add nothing to a page's size.
    mse.run("bc-herring", replicates=3, workers=1, out=tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 5e6
    with opened(browser, tmp_path) as page:
        assert "no advice for today" in page.inner_text("#caveats")
        assert page.locator("#stock-answers tbody th").all_inner_texts() == ["QCI", "PRD", "CC", "SOG", "WCVI"]
        assert page.locator("#caveats").bounding_box()["y"] < page.viewport_size["height"]
        work_the_pickers(page, model=4, stock=6, period=3)


def test_the_numbers_are_those_of_the_model_stock_and_period_picked(page, odd_results):
    pick(page, "model", label=f"{MATH} (robustness)")
    pick(page, "stock", label=HEILTSUK)
    pick(page, "period", label=f"{FORMULA}: year 6")
    with mse.open_results(odd_results) as results:
        chosen = results.sel(operating_model=MATH, stock=HEILTSUK, year=6, procedure=FORMULA)
        share = (chosen.spawning_biomass_t >= 0.3 * 30_000).mean().item()
    row = page.locator("[data-slot=numbers] table").first.locator("tr", has_text=FORMULA)
    assert 0 < share < 1
    assert row.locator("td").first.text_content().startswith(f"{percent(share)}±")


def test_the_chooser_the_folds_and_the_pointer_work(page):
    panels, rows = page.locator("[data-slot=biomass] h4"), page.locator("#scorecard tbody tr:visible")
    assert (panels.count(), rows.count()) == (6, 11)
    page.click("#chooser summary")
    page.locator("#chooser input:not(:checked)").first.click()
    settle(page)
    page.keyboard.press("Escape")
    page.check("#scorecard .unfold input")
    assert (panels.count(), rows.count()) == (7, 15)
    page.click("#scenario summary")
    assert "years = 6" in page.inner_text("#scenario pre")
    page.locator("[data-slot=trade-off] [data-detail^='No fishing']").locator("circle").hover(force=True)
    assert page.inner_text("#pointed").startswith("No fishing: catch 0")


def test_names_stay_text(page):
    page.check("#scorecard .unfold input")
    assert page.title() == f"</title>{SCRIPT} {MATH}"
    for place in ("#scorecard", "[data-slot=numbers]", "#chooser"):
        assert all(name in page.text_content(place) for name in NAMES)
    assert all(name in page.inner_text("#stock-answers") for name in (HEILTSUK, FORMULA, MATH, SCRIPT))
    assert page.locator("main script, header script").count() == 0


@pytest.mark.parametrize("width", [360, 1280])
def test_nothing_overlaps_or_sticks_out(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    pick(page, "stock", index=0)
    assert page.locator("svg[role=img]").count() > 20
    assert page.evaluate(CLASHES) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_answer_and_the_scorecard_need_no_script(browser, odd_results):
    page = browser.new_page(java_script_enabled=False)
    page.goto((odd_results / "report.html").as_uri())
    assert "Risk with no fishing" in page.inner_text("#stock-answers")
    assert "No fishing" in page.inner_text("#scorecard")
    assert page.is_visible("#no-script")
    page.close()
