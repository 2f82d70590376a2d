"""`patient.since`, and loggers that are reused, replaced or renamed, on simulated devices and data."""

from datetime import UTC, datetime

from circadiand.drivers.base import DeviceStatus
from tests.drivers.emulators.polar import Polar
from tests.support.home import assert_worn
from tests.support.life import WELL, in_bed, life
from tests.support.recordings import as_csv

ROWS = life((1, WELL))
OLD, NEW = ({"driver": "polar", "address": f"A0:9E:1A:00:00:0{number}"} for number in (1, 2))


def at(instant):
    return datetime.fromtimestamp(instant, UTC).isoformat()


async def times(home):
    return [reading.time for reading in await home.readings()]


async def test_the_last_patient_s_file_is_no_fault_and_moving_since_loses_nothing(home, tmp_path):
    folder = {"driver": "folder", "path": tmp_path / "in"}
    folder["path"].mkdir()
    (folder["path"] / "theirs.csv").write_text(as_csv(ROWS[:50]) + "nonsense\n")
    (folder["path"] / "both.csv").write_text(as_csv(ROWS[50:]))
    for first in (100, 200, 60):
        home.open(folder, since=at(ROWS[first].time))
        await home.driver.poll(home.inbox)
        await home.gateway.catch_up()
        scored = [point.time for point in home.gateway.worker.store.results.points("epoch")]
        assert await times(home) == scored == [reading.time for reading in ROWS[first:]]
        assert await home.problem() is None


async def test_setting_since_withdraws_the_last_patient_s_alert(home):
    home.open(OLD)
    await home.inbox.commit(in_bed(life((6, WELL)), 4))
    await home.gateway.catch_up()
    assert (await home.gateway.status())["open_alerts"]
    home.open(OLD, since="2025-02-01")
    await home.gateway.catch_up()
    status = await home.gateway.status()
    assert (status["open_alerts"], status["last_reading"], status["baseline_ri"]) == ([], None, None)


async def test_a_band_worn_by_another_that_morning_gives_and_leaves_nothing_of_theirs(home, bluez, calendar, tmp_path):
    polar = bluez.add(Polar(calendar))
    device = {"driver": "polar", "address": polar.address}
    home.open(device)
    await home.driver.visit(home.inbox)
    calendar.advance(0.2)
    since, home.state = calendar.now(), tmp_path / "next patient"
    home.open(device, patient="p018", since=at(since))
    calendar.advance(0.2)
    await home.driver.visit(home.inbox)
    assert (min(await times(home)) >= int(since), home.downloads(), await home.problem()) == (True, [], None)
    calendar.advance(0.3)
    end = calendar.now()
    await home.driver.visit(home.inbox)
    assert_worn(await home.readings(), since, end)
    assert home.downloads()


async def test_data_without_a_time_are_a_fault_only_after_the_first_visit(home):
    home.open(OLD, since="2025-01-01")
    counts = []
    for _ in range(2):
        await home.inbox.contact(DeviceStatus())
        await home.inbox.set_aside("its time is not known", await home.inbox.keep("a.rec", [b"raw"]))
        await home.inbox.report([])
        counts.append((home.inbox.status.get("set_aside", 0), len(home.downloads("set-aside") + home.downloads())))
        home.open()
    assert counts == [(0, 0), (1, 1)]


async def test_a_new_logger_inherits_neither_progress_nor_battery_and_overwrites_nothing(home):
    home.open(OLD)
    await home.inbox.commit(ROWS[:100], ("recording acceleration", "{}"))
    await home.inbox.contact(DeviceStatus(battery_percent=3, clock_drift_ppm=40))
    await home.gateway.catch_up()
    home.open(NEW)
    await home.inbox.commit([reading._replace(activity=9e9) for reading in ROWS[:110]])
    await home.gateway.catch_up()
    assert (await home.inbox.bookmarks(), home.inbox.status) == ({}, {})
    assert [reading.activity == 9e9 for reading in await home.readings()] == [False] * 100 + [True] * 10
    events = home.gateway.worker.store.alerts.events()
    assert [(e.kind, e.finding.details.get("reason")) for e in events] == [
        ("battery_low", None),
        ("battery_low", "device_changed"),
    ]


async def test_a_logger_keeps_its_own_history_when_names_shift(home):
    home.open(OLD, NEW)
    for (_, inbox), percent in zip(home.gateway.devices, (50, 90), strict=True):
        await inbox.commit([], ("clock", str(percent)))
        await inbox.contact(DeviceStatus(battery_percent=percent))
    for devices in ((NEW, OLD), (NEW | {"name": "band"},)):
        home.open(*devices)
        assert (await home.inbox.bookmarks(), home.inbox.status["battery_percent"]) == ({"clock": "90"}, 90)
