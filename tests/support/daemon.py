"""The real program in its own process."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import yaml

from circadiand.store.store import FILE_NAME
from tests.support.servers import wait_until

PROGRAM = [sys.executable, "-m", "circadiand"]


def circadiand(*arguments):
    return subprocess.run([*PROGRAM, *map(str, arguments)], capture_output=True, text=True, timeout=120)


class Process:
    def __init__(self, config, command, program=PROGRAM):
        self.config, self.log_file = config, config.with_suffix(".log")
        self.command, self.process = [*program, command, "--config", config], None
        self.log_file.touch()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, failure, *_):
        self.stop(signal.SIGKILL)
        if failure:
            print(self.log)

    @property
    def log(self):
        return self.log_file.read_text()

    def start(self):
        with self.log_file.open("a") as log:
            self.process = subprocess.Popen(self.command, stderr=log)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(30)

    def wait_for_log(self, text, times=1):
        wait_until(lambda: self.log.count(text) >= times, f"{text!r} in the log")


class Daemon(Process):
    def __init__(self, folder, timezone="UTC", program=PROGRAM, **sections):
        super().__init__(folder / "gateway.yaml", "run", program)
        self.incoming, self.state = folder / "incoming", folder / "state"
        self.incoming.mkdir()
        settings = {
            "patient": {"id": "p017", "timezone": timezone},
            "state_dir": str(self.state),
            "devices": [{"driver": "folder", "path": "incoming", "poll_seconds": 0.1, "settle_seconds": 0.5}],
        }
        self.config.write_text(yaml.safe_dump(settings | sections))

    def append(self, name, text):
        with (self.incoming / name).open("a") as file:
            file.write(text)

    def rows_stored(self):
        with closing(sqlite3.connect(f"file:{self.state / FILE_NAME}?mode=ro", uri=True)) as db:
            return db.execute("SELECT count(*) FROM readings").fetchone()[0]
