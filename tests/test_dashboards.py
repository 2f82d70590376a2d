"""Every query of the dashboards, on a real InfluxDB that three gateways filled with simulated patients."""

import asyncio
import json
import re
import time
import urllib.parse
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest
import yaml

from circadiand import messages
from circadiand.daemon.clock import GatewayClock
from circadiand.drivers.base import DeviceStatus
from circadiand.times import DAY, HOUR
from config.grafana.generator import FOLDER, files
from tests.support.home import Home, until
from tests.support.pinned import assert_pinned
from tests.support.recordings import NOON, ROOT, simulated
from tests.support.servers import Influx

BOARDS = {path.stem: json.loads(path.read_text()) for path in FOLDER.glob("*.json")}
LABEL = '<b>cycle</b> "1", \\ é'
LAST_NOON = int(time.time() - 12 * HOUR) // DAY * DAY + 12 * HOUR


def days_ago(days):
    return datetime.fromtimestamp(LAST_NOON, UTC).date() - timedelta(days=days)


async def fill(influx, folder, patient, days, minutes, batteries, courses=()):
    """The readings are moved by whole days, into the dashboards' time ranges. The last course is cancelled."""
    shift, device = LAST_NOON - NOON - days * DAY, {"driver": "folder", "path": folder / "empty"}
    device["path"].mkdir(exist_ok=True)
    with ExitStack() as stack:
        home = Home(folder / patient, stack)
        home.open(device, patient=patient, influxdb=influx.settings, courses=courses)
        await home.inbox.commit([r._replace(time=r.time + shift) for r in simulated(days, minutes)])
        await home.inbox.set_aside("a simulated fault")
        for percent in batteries:
            await home.inbox.contact(DeviceStatus(battery_percent=percent, clock_offset_seconds=0.5))
            await home.gateway.catch_up()
        async with home.running():
            await until(lambda: influx.query(f"SELECT * FROM gateway WHERE patient = '{patient}'"), "the heartbeat")
            if courses:
                assert len(influx.query("SELECT * FROM course")) == len(courses)
                keys = {"id": "c", "patient": patient, "by": "nurse", "time": datetime.now(UTC), "type": "course"}
                await home.gateway.obey(messages.RecordCourse(**keys, **courses[-1], cancelled=True))
                await until(lambda: len(influx.query("SELECT * FROM course")) == len(courses) - 1, "the erasure")


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    if not Influx.program():
        pytest.skip("Influx is not installed; `make test` installs it")
    folder = tmp_path_factory.mktemp("ward")
    with Influx(folder / "influx") as influx, pytest.MonkeyPatch.context() as patch:
        influx.start()
        courses = [
            {"start": days_ago(4), "end": days_ago(1), "label": LABEL},
            {"start": days_ago(-9), "end": days_ago(-9)},
        ]
        asyncio.run(fill(influx, folder, "declining", 13, 2, [10, 90, 10], courses))
        asyncio.run(fill(influx, folder, "new", 1, 5, [90]))
        patch.setattr(GatewayClock, "exact", lambda _: time.time() - 5 * HOUR)
        asyncio.run(fill(influx, folder, "silent", 1, 5, [10]))
        patch.undo()
        yield influx


def rows(influx, query, span="30d", patient="declining"):
    """With the variables filled in as Grafana does, and each row's tags."""
    end = int(time.time()) + 1
    start = end - int(span.removesuffix("d")) * DAY
    for variable, value in {
        "$timeFilter": f"time >= {start}000ms and time <= {end}000ms",
        "$__interval": "1h",
        "${__to}": end * 1000,
        "${__to:date:seconds}": end,
        "${__from:date:seconds}": start,
        "$patient": patient,
    }.items():
        query = query.replace(variable, str(value))
    (result,) = json.loads(influx.post("query", urllib.parse.urlencode({"q": query})))["results"]
    assert "error" not in result, query
    return [
        dict(zip(series["columns"], values, strict=True)) | series.get("tags", {})
        for series in result.get("series", [])
        for values in series["values"]
    ]


def queries():
    for name, board in BOARDS.items():
        span = board["time"]["from"].removeprefix("now-")
        for variable in board["templating"].get("list", []):
            yield f"{name}/${variable['name']}", (variable["query"], span)
        for annotation in board["annotations"].get("list", []):
            yield f"{name}/{annotation['name']}", (annotation["target"]["query"], span)
        for panel in board["panels"]:
            for target in panel["targets"]:
                yield f"{name}/{panel['title']}/{target['refId']}", (target["query"], panel.get("timeFrom", span))


QUERIES = dict(queries())


def test_the_committed_dashboards_are_the_generators():
    assert {path.name: path.read_text() for path in FOLDER.iterdir()} == files(), (
        "run python -m config.grafana.generator"
    )


def test_every_panel_uses_the_provisioned_source_and_compose_mounts_what_exists():
    (source,) = yaml.safe_load((ROOT / "config/grafana/provisioning/datasources/circadiand.yaml").read_text())[
        "datasources"
    ]
    assert {panel["datasource"]["uid"] for board in BOARDS.values() for panel in board["panels"]} == {source["uid"]}
    services = yaml.safe_load((ROOT / "config/compose.yaml").read_text())["services"]
    assert set(re.findall(r"\$(\w+)", str(source))) <= services["grafana"]["environment"].keys()
    mounts = [volume.split(":")[0] for service in services.values() for volume in service["volumes"]]
    shipped = [mount for mount in mounts if mount.startswith("./") and not mount.startswith("./secrets")]
    assert [(ROOT / "config" / mount).exists() for mount in shipped] == [True] * 4


def test_every_query_has_values_and_the_ward_is_worst_first(ward):
    """One test, so that parallel runs fill one server."""
    found = {name: rows(ward, *query) for name, query in QUERIES.items()}
    assert [name for name, table in found.items() if not table] == []
    assert [
        (name, column)
        for name, table in found.items()
        for column in table[0]
        if all(row[column] is None for row in table)
    ] == []
    of_one_patient = [name for name in QUERIES if name.startswith("patient/") and name != "patient/$patient"]
    assert [name for name in of_one_patient if rows(ward, *QUERIES[name], patient="absent")] == []
    assert [row["value"] for row in found["patient/$patient"]] == ["declining", "new", "silent"]

    listed = sorted(found["ward/Patients/A"], key=lambda row: -row["Concern"])
    assert [(row["patient"], row["Concern"] // 100) for row in listed] == [("declining", 5), ("silent", 3), ("new", 0)]
    assert listed[0]["Open alerts"] == "rhythm_decline, battery_low"
    assert listed[0]["RI"] == found["patient/Rhythm Index/RI"][-1]["ri"] < listed[0]["Baseline RI"]
    assert [row["patient"] for row in found["ward/Open alerts/A"]] == [
        "declining",
        "new",
        "silent",
    ]  # a baseline to learn
    assert "rhythm has weakened" in found["ward/Open alerts/A"][0]["Summary"]

    (course,) = rows(ward, QUERIES["patient/Courses"][0], span="3d")  # it began before that
    assert course["text"] == "&lt;b&gt;cycle&lt;/b&gt; &quot;1&quot;, \\ é"
    assert course["ends"] == (course["time"] + 4 * DAY) * 1000
    assert [row["label"] for row in ward.query("SELECT label FROM course")] == [LABEL]


def test_the_fields_keep_their_names_and_types(ward):
    measurements = [row["name"] for row in ward.query("SHOW MEASUREMENTS")]
    lines = [
        " ".join([name, "tag" if kind == "TAG" else "field", *row.values()])
        for name in measurements
        for kind in ("TAG", "FIELD")
        for row in ward.query(f'SHOW {kind} KEYS FROM "{name}"')
    ]
    assert_pinned("influxdb", lines)
