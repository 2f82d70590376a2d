import re
from dataclasses import replace

import pytest
from axe_playwright_python.sync_playwright import Axe

from circadiand.report.page import alert_figure, fragments
from circadiand.report.styles import figure_styles
from circadiand.times import DAY
from tests.report.cases import ALERT_KINDS, MARKUP
from tests.support.recordings import as_csv, simulated

PHONE = {"width": 360, "height": 700}
FILE_NAME = f"{MARKUP}.csv"
LABELS_OUT_OF_PLACE = """() => [...document.querySelectorAll('.chart > svg')].flatMap(chart => {
    const labels = [...chart.querySelectorAll('text')].map(text => [text.textContent, text.getBoundingClientRect()]);
    const shown = labels.filter(([, box]) => box.width);
    const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right && Math.abs(a.top - b.top) < 8;
    return shown
        .filter(([, box]) => box.left < 0 || box.right > innerWidth || shown.some(([, other]) => meet(box, other)))
        .map(([words]) => words);
})"""
SELECTORS = """() => [...document.styleSheets[0].cssRules]
    .flatMap(rule => rule.selectorText ? [rule] : [...rule.cssRules])
    .flatMap(rule => rule.selectorText.split(', '))"""


@pytest.fixture
def visit(browser):
    """Opens a file on a phone. Nothing else may be asked for, and nothing refused by the page's own policy."""
    tab, requests, complaints = browser.new_page(viewport=PHONE), [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: complaints.append(message.text))

    def opened(path):
        tab.goto(path.as_uri())
        assert (len(requests), complaints) == (1, [])
        assert tab.locator("script, img, a, iframe").count() == 0
        tab.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert tab.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        assert tab.evaluate(LABELS_OUT_OF_PLACE) == []
        return tab

    yield opened
    tab.close()


def test_a_gateways_report_stands_alone_and_its_course_label_stays_text(visit, page, tmp_path):
    (tmp_path / "report.html").write_text(page)
    tab = visit(tmp_path / "report.html")
    assert tab.locator(".courses bdi").inner_text() == MARKUP
    assert tab.locator("#verdict").bounding_box()["y"] < PHONE["height"] / 3
    described = tab.locator(".chart > svg").evaluate_all("charts => charts.map(chart => chart.ariaLabel)")
    assert len(described) == 16
    assert all(described)


def test_a_files_name_stays_text(visit, command, tmp_path):
    (tmp_path / FILE_NAME).write_text(as_csv(simulated(days=2, minutes=5)))
    assert command("report", tmp_path / FILE_NAME, "--timezone", "UTC").code == 0
    tab = visit(tmp_path / "report.html")
    assert tab.locator(".subject bdi").inner_text() == FILE_NAME
    assert tab.title().endswith(FILE_NAME)


def test_the_parts_for_the_desk_fit_a_phone_and_pass_axe(browser, case):
    parts, end = fragments(case), case.trace.end
    figures = [alert_figure(replace(case, made_at=end), kind, end - 2 * DAY, end - DAY, None) for kind in ALERT_KINDS]
    markup = "".join([parts.patterns, parts.tiles, parts.figures, parts.research, *figures])
    assert "Unknown:" not in markup
    assert not re.search(r"<(script|style)|<[^>]* style=", markup)
    tab = browser.new_page(viewport=PHONE)
    tab.set_content(
        f'<!DOCTYPE html><html lang="en"><title>Desk</title><style>{figure_styles()}</style>'
        f'<main><h1>Patient</h1><div class="report">{markup}</div></main>'
    )
    tab.evaluate("document.querySelector('details').open = true")
    assert tab.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert tab.evaluate(LABELS_OUT_OF_PLACE) == []
    assert [found["id"] for found in Axe().run(tab).response["violations"]] == []
    selectors = tab.evaluate(SELECTORS)
    assert len(selectors) > 50
    assert [selector for selector in selectors if not selector.startswith(".report")] == [":root"]
