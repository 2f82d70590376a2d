
import pytest

from tests.report.cases import MARKUP
from tests.support.recordings import as_csv, simulated

PHONE = {"width": 375, "height": 700}
FILE_NAME = f"{MARKUP}.csv"
LABELS_OUT_OF_PLACE = """() => [...document.querySelectorAll('.chart > svg')].flatMap(chart => {
    const labels = [...chart.querySelectorAll('text')].map(text => [text.textContent, text.getBoundingClientRect()]);
    const shown = labels.filter(([, box]) => box.width);
    const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right && Math.abs(a.top - b.top) < 8;
    return shown
        .filter(([, box]) => box.left < 0 || box.right > innerWidth || shown.some(([, other]) => meet(box, other)))
        .map(([words]) => words);
})"""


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
