import pytest

from tests.daemon.upkeep.conftest import command  # noqa: F401 - a fixture


@pytest.fixture
def clinic(command, hospital):  # noqa: F811
    """Runs `circadiand clinic …` in this process, which is quicker, with the hospital's configuration."""
    return lambda *arguments: command("clinic", *arguments, "--config", hospital.config)


@pytest.fixture
def founded(clinic, hospital):
    """The hospital after `clinic init`, with nothing started."""
    assert clinic("init", *hospital.options).code == 0
    return hospital


@pytest.fixture
def enrol(clinic, hospital):
    """Returns the command's outcome. The file is the patient's id in the hospital's folder."""

    def run(patient, *options):
        return clinic("enrol", patient, "--timezone", "UTC", "--output", hospital.folder / patient, *options)

    return run
