import pytest

from circadiand.clinic.results.intake import Intake
from circadiand.clinic.results.store import open_results


@pytest.fixture
def results(tmp_path):
    with open_results(tmp_path / "clinic") as store:
        yield store


@pytest.fixture
def intake(results):
    return Intake(results, 200, forwarding=True)
