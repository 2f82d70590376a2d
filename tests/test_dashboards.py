"""Every query of the dashboards, on a real InfluxDB that three gateways filled with simulated patients."""

import asyncio
import json
import re
import time
import urllib.parse
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import groupby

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


def rows(influx, query, span="30d", patient="declining", ends_in=0):
    """With the variables filled in as Grafana does, and each row's tags. The range ends in `ends_in` seconds."""
    end = int(time.time()) + 1 + ends_in
    start = end - int(span.removesuffix("d")) * DAY
    for variable, value in {
        "$timeFilter": f"time >= {start}000ms and time <= {end}000ms",
        "$__interval": "1h",
        "${__to}": end * 1000,
        "${__to:date:seconds}": end,
        "${__from:date:seconds}": start,
        "$patient": patient,
        "${patient:singlequote}": "'" + patient.replace("'", "\\'") + "'",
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
        for annotation in board["annotations"].get("list", []):
            yield f"{name}/{annotation['name']}", (annotation["target"]["query"], span)
        for panel in board["panels"]:
            for target in panel["targets"]:
                yield f"{name}/{panel['title']}/{target['refId']}", (target["query"], panel.get("timeFrom", span))


QUERIES = dict(queries())
PANELS = {f"{name}/{panel['title']}": panel for name, board in BOARDS.items() for panel in board["panels"]}


def annotations(influx, name, span="30d"):
    """As Grafana's InfluxQL plug-in reads them.

    It calls a column `measurement.column`, drops rows with a null, and puts the time in any part that has no column.
    """
    (target,) = [one["target"] for one in BOARDS["patient"]["annotations"]["list"] if one["name"] == name]
    measurement = re.search(r'FROM "(\w+)"', target["query"])[1]
    events = []
    for row in rows(influx, target["query"], span):
        start = row.pop("time") * 1000
        cells = {f"{measurement}.{column}": cell for column, cell in row.items()}
        parts = {part: cells.get(target.get(f"{part}Column"), start) for part in ("title", "text", "tags", "timeEnd")}
        if None not in cells.values():
            events.append({"time": start, **parts})
    return events


def column_settings(panel, column):
    found = {f"custom.{key}": value for key, value in panel["fieldConfig"]["defaults"].get("custom", {}).items()}
    for override in panel["fieldConfig"]["overrides"]:
        kind, option = override["matcher"]["id"], override["matcher"]["options"]
        if re.search(option.strip("/"), column) if kind == "byRegexp" else option == column:
            found |= {setting["id"]: setting["value"] for setting in override["properties"]}
    return found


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
    found = {name: rows(ward, *query) for name, query in QUERIES.items()}
    assert [name for name, table in found.items() if not table] == []
    assert [
        (name, column)
        for name, table in found.items()
        for column in table[0]
        if all(row[column] is None for row in table)
    ] == []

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


def test_only_the_user_changes_the_patient():
    """Grafana replaces a value that is not in a variable's list by the first that is. A text box has no list."""
    (variable,) = BOARDS["patient"]["templating"]["list"]
    assert (variable["name"], variable["type"]) == ("patient", "textbox")
    assert variable["query"] == variable["current"]["value"] == ""
    (link,) = column_settings(PANELS["ward/Patients"], "patient")["links"]
    assert link["url"].startswith(f"/d/{BOARDS['patient']['uid']}?var-patient=")


@pytest.mark.parametrize("typed", ["", "absent", "declin", "o'brien", "new' OR 'a' = 'a"])
def test_an_unknown_patient_shows_nobodys_data(ward, typed):
    shown = [name for name in QUERIES if name.startswith("patient/") and rows(ward, *QUERIES[name], patient=typed)]
    assert shown == []


def test_a_course_is_a_band_and_annotations_are_in_words(ward):
    (course,) = annotations(ward, "Courses", span="3d")  # it began before that
    assert course["timeEnd"] == course["time"] + 4 * DAY * 1000
    assert (course["title"], course["text"]) == ("declining", "&lt;b&gt;cycle&lt;/b&gt; &quot;1&quot;, \\ é")
    assert [row["label"] for row in ward.query("SELECT label FROM course")] == [LABEL]

    raised, resolved = annotations(ward, "Alerts raised"), annotations(ward, "Alerts resolved")
    assert {(alert["title"], alert["timeEnd"] - alert["time"]) for alert in raised + resolved} == {("declining", 0)}
    assert "rhythm has weakened" in next(alert["text"] for alert in raised if alert["tags"] == "rhythm_decline")
    assert "battery_low" in [alert["tags"] for alert in resolved]


@pytest.mark.parametrize("ends_in", [0, 10 * HOUR, 3 * DAY, -40 * DAY], ids=["now", "today", "this week", "long ago"])
def test_silence_is_judged_at_present_whatever_the_time_range(ward, ends_in):
    def hundreds(name, patient=""):
        found = rows(ward, QUERIES[name][0], span="1d", patient=patient, ends_in=ends_in)
        return {row["patient"]: row["Concern"] // 100 for row in found}

    assert hundreds("ward/Patients/A") == hundreds("ward/Open alerts/A") == {"declining": 5, "silent": 3, "new": 0}
    assert hundreds("patient/Now/A", "new") == {"new": 0}
    assert hundreds("patient/Now/A", "silent") == {"silent": 3}


@pytest.mark.parametrize("name", [name for name, panel in PANELS.items() if panel["type"] == "table"])
def test_a_table_fits_a_laptop_and_cuts_no_text_short(ward, name):
    room = 1160  # pixels: a window of 1520, less Grafana's open menu, the margins and a scroll bar
    first, *_ = rows(ward, *QUERIES[f"{name}/A"])
    columns = {column: column_settings(PANELS[name], column) for column in first}
    if PANELS[name].get("transformations"):
        del columns["time"]  # which the transformation hides
    assert sum(one.get("custom.width") or one.get("custom.minWidth", 150) for one in columns.values()) <= room
    assert [column for column, one in columns.items() if not one.get("custom.wrapText")] == []


def test_the_hourly_values_are_shown_and_a_blind_spot_is_explained(ward):
    hourly = " ".join(query for query, _ in QUERIES.values() if 'FROM "hour"' in query)
    evidence = [row["fieldKey"] for row in ward.query("SHOW FIELD KEYS FROM hour") if "evidence" in row["fieldKey"]]
    wanted = ["ri_live", "baseline_ri", "activity_share", "watched", "blind_spots", *evidence]
    assert [field for field in wanted if f'"{field}"' not in hourly] == []

    def words(series):
        (mapping,) = column_settings(PANELS["patient/Watched"], series)["mappings"]
        values = [row["last"] for row in rows(ward, *QUERIES[f"patient/Watched/{series}"], ends_in=DAY)]
        return [None if value is None else mapping["options"][str(value)]["text"] for value in values]

    states = [state for state, _ in groupby(zip(words("Watched"), words("Why not"), strict=True))]
    assert ("No", "Still learning what is usual") in states
    assert states[-2:] == [("Yes", None), (None, None)], "the last result must not stand for the hours after it"


def test_the_fields_keep_their_names_and_types(ward):
    measurements = [row["name"] for row in ward.query("SHOW MEASUREMENTS")]
    lines = [
        " ".join([name, "tag" if kind == "TAG" else "field", *row.values()])
        for name in measurements
        for kind in ("TAG", "FIELD")
        for row in ward.query(f'SHOW {kind} KEYS FROM "{name}"')
    ]
    assert_pinned("influxdb", lines)
