import io
import sys
from typing import NamedTuple

import pytest

from circadiand.cli import app
from circadiand.errors import CircadiandError


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """The command line in this process, run in `tmp_path`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, typed=""):
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        with pytest.raises((SystemExit, CircadiandError)) as ended:
            app(list(map(str, arguments)))
        out, err = capsys.readouterr()
        if ended.type is SystemExit:
            return Outcome(ended.value.code, out, err)
        return Outcome(2, out, err + str(ended.value))

    return run


@pytest.fixture
def config(tmp_path):
    """Of the store in `tmp_path / "state"`, with a secret that only the daemon's environment has."""
    path = tmp_path / "gateway.yaml"
    path.write_text(
        "patient: {id: p017, timezone: UTC}\nstate_dir: state\ndevices: [{driver: folder, path: incoming}]\n"
        "influxdb: {url: 'http://127.0.0.1:1', token: {env: ONLY_THE_DAEMON_HAS_THIS}}\n"
    )
    return path
