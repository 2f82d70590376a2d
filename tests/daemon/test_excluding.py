"""Excluding a wrong file, correcting it and undoing that, on simulated data."""

import os
import shutil
import sqlite3
import time
from contextlib import closing
from datetime import date

import pytest

from circadiand.config.load import load
from circadiand.daemon.upkeep.outline import PatientOutline
from circadiand.daemon.upkeep.restore import restore_backup
from tests.daemon.test_alerting import command
from tests.support.gateway import Mirror, not_routine, scores
from tests.support.life import WELL, between, in_bed, life, scaled
from tests.support.recordings import as_csv

DATES = {"start": date(2025, 1, 8), "end": date(2025, 1, 8)}  # days 1.5 to 2.5
OWN = life((4, WELL))
RIGHT, WRONG = between(OWN, 1.5, 2.5), between(life((4, WELL), seed=2), 1.5, 2.5)
AROUND = between(OWN, 0, 1.5) + between(OWN, 2.5)


def counts(readings):
    return sorted((reading.time, pytest.approx(reading.activity, rel=1e-5)) for reading in readings)


class Household:
    def __init__(self, home, folder):
        self.home, self.folder, self.given = home, folder, []
        folder.mkdir()
        home.open({"driver": "folder", "path": folder, "settle_seconds": 0.001})

    @property
    def store(self):
        return self.home.gateway.worker.store

    async def drop(self, name, readings):
        (self.folder / name).write_text(as_csv(readings))
        return await self.read()

    async def read(self):
        await self.home.driver.poll(self.home.inbox)
        return [(reading.time, reading.activity) for reading in await self.home.readings()]

    async def exclude(self, dates=DATES, ago=0, **fields):
        self.given.append(command("exclude", len(self.given), time.time() - ago, **dates, **fields))
        return await self.home.gateway.obey(self.given[-1])

    async def told(self, readings=()):
        await self.home.inbox.commit(readings)
        await self.home.gateway.catch_up()
        events = [event for event in not_routine(self.store.alerts.events()) if not event.historic]
        return [(e.kind, e.finding.details.get("reason", "raised")) for e in events if e.kind == "not_getting_up"]

    def back_up(self, name):
        with closing(sqlite3.connect(path := self.folder.parent / name)) as copy:
            self.store._db.backup(copy)
        return path

    def reinstall(self, *backups, keep_store=False):
        self.home.close()
        if not keep_store:
            shutil.rmtree(self.home.state)
        config = self.folder.parent / "gateway.yaml"
        devices = f"[{{driver: folder, path: {self.folder}}}]"
        config.write_text(f"{{patient: {{id: p017, timezone: UTC}}, state_dir: {self.home.state}, devices: {devices}}}")
        for backup in backups:
            restore_backup(load(config, PatientOutline), backup)
        self.home.open()


@pytest.fixture
def house(home, tmp_path):
    return Household(home, tmp_path / "in")


async def test_influxdb_is_corrected_and_undoing_gives_the_very_same_results(house):
    await house.drop("a.csv", AROUND + WRONG)
    await house.told()
    (mirror := Mirror()).drain(house.store)
    before, sent = scores(house.store), dict(mirror)
    assert await house.exclude() is None
    await house.told()
    mirror.drain(house.store)
    assert [t for name, t in mirror if name == "epoch"] == [reading.time for reading in AROUND]
    assert await house.exclude(cancelled=True) is None
    await house.told()
    mirror.drain(house.store)
    assert (scores(house.store), mirror) == (before, sent)
    assert "no exclusion runs from" in await house.exclude(cancelled=True)
    assert (await house.home.gateway.status())["plan_commands"] == 2


async def test_the_wrong_file_stays_out_when_it_is_copied_or_grows_and_a_corrected_one_is_taken(house):
    await house.drop("wrong.csv", WRONG)
    await house.exclude()
    house.home.open()
    assert await house.drop("copy.csv", WRONG) == []
    with (house.folder / "copy.csv").open("a") as file:
        file.write(as_csv(between(OWN, 2.5), header=False))
    assert await house.read() == counts(between(OWN, 2.5))
    assert await house.drop("right.csv", RIGHT) == counts(between(OWN, 1.5))
    await house.exclude(cancelled=True)
    larger = [max(pair, key=lambda reading: reading.activity) for pair in zip(RIGHT, WRONG, strict=True)]
    assert await house.read() == counts(larger + between(OWN, 2.5))


@pytest.mark.parametrize("corrected", [scaled(WRONG, 0.5, 2.4), WRONG[:50] + WRONG[60:]], ids=["values", "rows"])
async def test_a_correction_is_taken_whole_even_if_it_is_read_while_it_is_copied(house, corrected):
    await house.drop("a.csv", WRONG)
    await house.exclude()
    assert await house.drop("b.csv", corrected[:40]) == []
    with (house.folder / "b.csv").open("a") as file:
        file.write(as_csv(corrected[40:], header=False))
    assert await house.read() == counts(corrected)


async def test_a_correction_that_came_before_the_exclusion_is_taken_when_it_is_put_in_again(house):
    await house.drop("wrong.csv", WRONG)
    await house.drop("right.csv", RIGHT)
    await house.exclude()
    assert await house.read() == []
    assert await house.drop("right.csv", RIGHT) == counts(RIGHT)


@pytest.mark.parametrize("loss", ["everything", "backup from before", "backup from after", "old backup merged in"])
async def test_the_wrong_file_does_not_come_back_with_a_new_or_restored_store(house, loss):
    await house.drop("wrong.csv", WRONG)
    os.utime(house.folder / "wrong.csv", (time.time() - 7200,) * 2)
    before = house.back_up("before")
    await house.exclude(ago=3600)
    await house.drop("right.csv", RIGHT)
    backups = {"everything": [], "backup from after": [house.back_up("after")]}.get(loss, [before])
    house.reinstall(*backups, keep_store=loss == "old backup merged in")
    assert await house.home.gateway.obey(house.given[0]) is None  # the clinic sends it again
    assert await house.read() == counts(RIGHT)
    await house.exclude(cancelled=True)
    assert await house.read() != counts(RIGHT)


async def test_undoing_one_of_two_overlapping_exclusions_leaves_the_other_whole(house):
    await house.drop("a.csv", OWN)
    await house.exclude(wide := {"start": date(2025, 1, 7), "end": date(2025, 1, 9)})
    await house.exclude()
    await house.exclude(wide, cancelled=True)
    assert await house.read() == counts(AROUND)


async def test_a_logger_that_is_read_again_brings_nothing_back_but_its_new_epochs_are_taken(home):
    home.open({"driver": "polar", "address": "A0:9E:1A:00:00:01"})
    await home.inbox.commit(WRONG[:100])
    await home.gateway.obey(command("exclude", **DATES))
    await home.inbox.commit(WRONG)
    assert await home.readings() == WRONG[100:]


async def test_an_alert_that_rested_on_the_file_is_withdrawn_and_returns_with_it(house):
    dates = {"start": date(2025, 1, 11), "end": date(2025, 1, 13)}
    assert await house.told(in_bed(life((7, WELL)), 5)) == [("not_getting_up", "raised")]
    before = scores(house.store)
    await house.home.gateway.obey(command("course", "x", start=date(2025, 3, 1), end=date(2025, 3, 1)))
    await house.exclude(dates)
    house.home.open()
    assert (await house.told())[1:] == [("not_getting_up", "superseded")]
    assert "have now been excluded. That is no recovery" in house.store.alerts.events()[-1].finding.summary
    assert (await house.home.gateway.status())["open_alerts"] == []
    await house.exclude(dates, cancelled=True)
    assert (await house.told())[2:] == [("not_getting_up", "raised")]
    assert scores(house.store) == before


@pytest.mark.parametrize("day", [7, 12, 14], ids=["of the baseline", "of the onset", "after the alert"])
async def test_a_decline_that_stands_without_the_day_stays_open(house, day):
    await house.told(in_bed(life((9, WELL)), 5))
    await house.exclude({"start": date(2025, 1, day), "end": date(2025, 1, day)})
    assert await house.told() == [("not_getting_up", "raised")]


async def test_a_recovery_that_rested_on_the_file_is_taken_back(house):
    readings = in_bed(life((12, WELL)), 5, 7)
    await house.told(between(readings, 0, 7))
    assert (await house.told(readings))[-1] == ("not_getting_up", "recovered")
    await house.exclude({"start": date(2025, 1, 14), "end": date(2025, 1, 18)})
    assert (await house.told())[2:] == [("not_getting_up", "raised")]


async def test_final_results_cannot_be_excluded(house):
    with house.store.transaction():
        house.store.journal.sealed_before = OWN[-1].time
    assert "final" in await house.exclude()
