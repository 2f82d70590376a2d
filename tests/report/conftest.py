import pytest

from circadiand.daemon.upkeep.report_case import stored
from circadiand.report.page import render
from tests.daemon.upkeep.conftest import command, config
from tests.report.cases import fill_store

__all__ = ["command", "config"]


@pytest.fixture(scope="session")
def state_dir(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "state"
    fill_store(folder)
    return folder


@pytest.fixture(scope="session")
def case(state_dir):
    """A gateway's patient, four days into a course, with a decline open."""
    return stored(state_dir)


@pytest.fixture(scope="session")
def page(case):
    return render(case)
