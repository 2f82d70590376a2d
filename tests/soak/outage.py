"""InfluxDB is down for 30 simulated days, then misbehaves in each way, then takes the backlog as a decline comes.

The real server gives 400, 401 and 413. A proxy before it gives 429, 500 and silence, which it cannot be made to.
"""

import http.client
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import aiohttp

from circadiand.config.settings import InfluxDB
from circadiand.records import Point
from circadiand.sinks.influx import open_session
from circadiand.store.store import read_store
from circadiand.times import DAY
from tests.soak import table
from tests.soak.site import Site
from tests.support.gateway import opened
from tests.support.recordings import NOON, disrupted, run_engine, simulated_steadily
from tests.support.servers import free_port, wait_until


class _Proxy(ThreadingHTTPServer):
    def __init__(self, port: int, upstream: int) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.upstream, self.fault, self.replies = upstream, "silence", Counter()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body, fault = self.rfile.read(int(self.headers["Content-Length"])), self.server.fault
        with suppress(OSError):
            if fault == "silence":
                self.rfile.read()  # until the gateway hangs up
                self.server.replies[fault] += 1
                return
            status, text = (fault, b"") if fault in (429, 500) else self._forward(body, with_login=fault != 401)
            self.server.replies[status] += 1
            self.send_response(status)
            self.send_header("Retry-After", "0")
            self.end_headers()
            self.wfile.write(text)

    def _forward(self, body: bytes, *, with_login: bool) -> tuple[int, bytes]:
        names = ["Content-Type", *["Authorization"] * with_login]
        with closing(http.client.HTTPConnection("127.0.0.1", self.server.upstream)) as upstream:
            with suppress(ConnectionError):  # it refuses a large body before it has all of it
                upstream.request("POST", self.path, body, {name: self.headers[name] for name in names})
            reply = upstream.getresponse()
            return reply.status, reply.read()

    def log_message(self, *_: object) -> None:
        pass


def _waiting(site: Site) -> tuple[int, int]:
    with read_store(site.daemon.state) as store:
        return store.results.undelivered()


def _open_session(unanswered: Path, haste_seconds: float, settings: InfluxDB, seconds: float) -> aiohttp.ClientSession:
    """In the daemon, which opens one after each failure. It is hasty only while the file says that no answer comes."""
    return open_session(settings, haste_seconds if unanswered.exists() else seconds)


def run(
    folder: Path,
    days: int = 30,
    minutes: int = 1,
    constants: Mapping[str, object] = {},
    silence_seconds: float | None = None,
) -> Iterator[table.Row]:
    """`silence_seconds` replaces the daemon's timeout while the server is silent."""
    unanswered = folder / "unanswered"
    if silence_seconds:
        hasty = partial(_open_session, unanswered, silence_seconds)
        constants = {**constants, "circadiand.sinks.influx:open_session": hasty}
    steady = [reading._replace(seconds=60 * minutes) for reading in simulated_steadily(days + 4)[::minutes]]
    readings, port = disrupted(steady, from_day=days - 2), free_port()
    decline = run_engine(readings)[0].rules.decline.episodes[0]
    before = [reading for reading in readings if reading.time < decline.onset.time - 3600]
    last_hours = readings[len(before) :][: 120 // minutes]
    with Site(folder, constants, influxdb={"url": f"http://127.0.0.1:{port}"}) as site:
        site.influx.post("write", f"poisoned,patient=other value=1i {NOON}")
        site.influx.stop()
        unanswered.touch()
        with opened(site.daemon.state) as store, store.transaction():
            store.results.add(Point("poisoned", NOON, {"value": "text"}))
        site.daemon.start()
        for at in range(0, len(before), per_day := DAY // 60 // minutes):
            site.drop(before[at : at + per_day])
        site.wait_for_scores(before[-1].time, delivered=False)
        wait_until(
            lambda: "baseline_incomplete" in site.daemon.log.partition(" raised: ")[2], "the first days' alert to end"
        )
        backlog, _ = _waiting(site)
        yield table.at_least(
            f"Points kept through {len(before) / per_day:.0f} days without InfluxDB", backlog, len(before)
        )
        site.influx.largest_body = 50_000  # under a batch
        site.influx.start()
        proxy = site.enter_context(closing(_Proxy(port, site.influx.port)))
        for fault, words in (("silence", "no answer in time"), (401, "401"), (429, "429"), (500, "500")):
            proxy.fault = fault
            wait_until(lambda w=words: w in site.problems.get("influxdb", "").partition(f"{port}")[2], words, 120)
            unanswered.unlink(missing_ok=True)
            yield table.equal(f"{fault}: reported; points dropped", backlog - _waiting(site)[0], 0)
        proxy.fault = None
        wait_until(lambda: proxy.replies[204], "the backlog to start moving")
        moving = time.monotonic()
        site.drop(last_hours)
        wait_until(lambda: site.alerts, "the alert")
        yield table.noted("Seconds from file to alert, while draining", round(time.monotonic() - moving, 2))
        yield table.noted("Points still waiting then", _waiting(site)[0])
        site.wait_for_scores(last_hours[-1].time)
        yield table.noted("Seconds to drain", round(time.monotonic() - moving, 1))
        yield table.equal("Store and InfluxDB equal one pass of the engine", site.holds_scores_of(before + last_hours))
        yield table.equal("The decline is the one alert", site.told == ["rhythm_decline raised"])
        yield table.at_least("Replies of 413, and of 400: the fewer", min(proxy.replies[413], proxy.replies[400]), 1)
        yield table.equal("Points left, and refused: the poisoned one", _waiting(site), (1, 1))


if __name__ == "__main__":
    table.main(run)
