"""Keeps InfluxDB and Mosquitto down for hours of real time while a simulated patient's data flow in.

The daemon is killed with SIGKILL during the first fifth, then left to retry until the servers return.
"""

import argparse
import random
import signal
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.daemon import Daemon
from tests.support.recordings import as_csv, expected_points, read, simulated
from tests.support.servers import Influx, Mosquitto, wait_until

APPENDS = 504  # an hour of the recording each


def descriptors(daemon: Daemon) -> int:
    return len(list(Path(f"/proc/{daemon.process.pid}/fd").iterdir()))


def main(hours: float, folder: Path) -> None:
    readings, chance, kills, open_before = simulated(), random.Random(0), 0, 0
    with (
        Influx(folder / "influx") as influx,
        Mosquitto(folder / "mosquitto") as mosquitto,
        Daemon(folder, influxdb=influx.settings, mqtt=mosquitto.settings) as daemon,
    ):
        for number in range(APPENDS):
            daemon.append("wrist.csv", as_csv(readings[60 * number : 60 * number + 60], header=not number))
            if number < APPENDS // 5 and number % 4 == 3:
                time.sleep(chance.uniform(0, 0.2))
                daemon.stop(signal.SIGKILL)
                daemon.start()
                kills += 1
            time.sleep(hours * 3600 / APPENDS)
            if number == APPENDS // 4:
                open_before = descriptors(daemon)
        open_after = descriptors(daemon)
        expected = expected_points(read(daemon.incoming / "wrist.csv"))
        influx.start()
        mosquitto.start()
        returned = time.monotonic()
        alerts = mosquitto.subscribe("circadiand/p017/alerts")
        wait_until(lambda: [alert["state"] for alert in alerts] == ["raised", "resolved"], "the alert")
        alerted = time.monotonic() - returned
        wait_until(lambda: all(influx.holds(*item) for item in expected.items()), "every point")
        print(f"down {hours} h, {kills} kills, open descriptors {open_before} then {open_after}")
        print(f"alert raised and resolved {alerted:.0f} s after the servers returned")
        print(f"{sum(map(len, expected.values()))} points equal to one pass after {time.monotonic() - returned:.0f} s")
        print(f"{len(daemon.log.splitlines())} lines of log, {daemon.log.count('Traceback')} tracebacks")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=2)
    with TemporaryDirectory() as scratch:
        main(parser.parse_args().hours, Path(scratch))
