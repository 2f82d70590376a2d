"""The gateway's clock at 1970 on boot and jumping either way, and a file with a stamp in the future."""

from collections.abc import Iterator
from pathlib import Path

from circadiand.store.store import read_store
from circadiand.times import DAY, HOUR, instant_of
from tests.soak import table
from tests.soak.site import HASTE, Site
from tests.soak.wearable import LIVE, Wearable
from tests.support.recordings import NOON, paging, run_engine, simulated
from tests.support.servers import wait_until

_WATCHFUL = HASTE | {
    "circadiand.daemon.gateway:_REVIEW_SECONDS": 0.02,
    "circadiand.daemon.alerting:_CATCH_UP_SECONDS": 0,
}
_JUMPS = (3 * DAY, -3 * DAY, 300 * DAY, -2 * HOUR)


def _some_reviews(site: Site) -> None:
    enough = site.dials.reviews + 6  # the first may have begun already
    wait_until(lambda: site.dials.reviews >= enough, "some reviews")


def _through(site: Site, error: float) -> None:
    """The clock is that wrong for some reviews, and is then put right for some more."""
    site.dials.mislead(error)
    wait_until(lambda: "clock" in site.problems, "the doubt")
    _some_reviews(site)
    site.dials.mislead(0)
    wait_until(lambda: "clock" not in site.problems, "the trust")
    _some_reviews(site)


def files(folder: Path, jumps: tuple[int, ...] = _JUMPS) -> Iterator[table.Row]:
    readings = simulated(days=13, minutes=5)
    (decline,) = paging(run_engine(readings)[0])
    with Site(folder, _WATCHFUL) as site:
        site.dials.skip(readings[-1].time - site.dials.now())
        site.dials.mislead(since_1970 := 60 - site.dials.now())
        site.drop(readings[:-12])
        site.daemon.start()
        wait_until(lambda: site.alerts, "the alert")
        yield table.equal(
            "1970: a decline comes, at its true time", instant_of(site.alerts[0].time) == decline.onset.time
        )
        for error in (since_1970, *jumps):
            _through(site, error)
        yield table.equal(f"False alerts after {2 * len(jumps) + 1} jumps", len(site.alerts) - 1, 0)
        site.drop([*readings[-12:], readings[-1]._replace(time=readings[-1].time + 30 * DAY)])
        wait_until(lambda: "clock" in site.problems, "the stamp to be reported")
        yield table.equal("A stamp 30 days ahead closes no day and changes no point", site.holds_scores_of(readings))
        with read_store(site.daemon.state) as store:
            times = [point.time for point in store.results.points("device")]
        times += [row["time"] for row in site.influx.query("SELECT concern FROM gateway")]
        yield table.equal("Reports stamped at a wrong time", sum(not NOON < t <= site.dials.now() for t in times), 0)
        site.dials.mislead(-25 * HOUR)
        site.dials.advance(25)
        wait_until(lambda: len(site.alerts) > 1, "the silence to be raised")
        yield table.equal("A true silence is raised though the clock hides it", site.told[1:] == ["no_data raised"])


def stream(folder: Path) -> Iterator[table.Row]:
    with Site(folder, _WATCHFUL, devices=[LIVE]) as site:
        wearable = Wearable(site)
        site.dials.mislead(60 - site.dials.now())
        start = site.dials.now()
        site.daemon.start()
        wait_until(lambda: "device polar" in site.problems, "the refusal to stream")
        site.dials.mislead(0)
        wearable.wait_for_stream()
        errors = [error for jump in (*_JUMPS, 60 - start) for error in (0, jump)] + [0]
        for error in errors:
            site.dials.mislead(error)
            wearable.stream(150)
        end = site.dials.now()
        wearable.stream(150)
        wait_until(lambda: wearable.is_stored(end - 90), "the stream")
        wrong = sum(not start - 60 <= reading.time <= end + 150 for reading in site.readings(-(2**62)))
        yield table.equal(f"Live readings stored at a wrong time, over {len(errors) - 1} jumps", wrong, 0)
        yield table.at_most("Live epochs lost", wearable.epochs_missing(start, end - 60), 2 * len(errors))
        yield table.equal("Days closed, and alerts", (len(site.scores()["day"]), len(site.alerts)), (0, 0))


def run(folder: Path) -> Iterator[table.Row]:
    yield from files(folder / "files")
    yield from stream(folder / "stream")


if __name__ == "__main__":
    table.main(run)
