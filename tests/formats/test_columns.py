"""Plain CSV with the column names that people use."""

from datetime import datetime

import pytest

from circadiand.cli.inputs import Reader
from circadiand.errors import ConfigError, RecordingError
from tests.support.reading import NAME, instant, parse, sound

START = instant("2025-03-31T23:59+02:00")
STAMPED = "\n2025-03-31 23:59,7,{0}\n2025-04-01 00:00,8,{0}\n"


def assert_read(readings):
    assert [(r.time, r.seconds, r.activity) for r in readings] == [(START, 60, 7), (START + 60, 60, 8)]


@pytest.mark.parametrize(
    ("header", "cell", "channel", "value"),
    [
        ("Date/Time,Activity Counts,Skin Temp (°C)", 33, "temperature", 33),
        ("date_time,counts,wrist_temperature", 33, "temperature", 33),
        ("LocalTime,ACT,temp_f", 91.4, "temperature", 33),
        ("Zeitstempel,Aktivität,Temperatur [℉]", 91.4, "temperature", 33),
        ("time,activity,temperature\n,counts,°F", 91.4, "temperature", 33),
        ("time,activity,ambient temperature", 21, "temperature", None),
        ("time,activity,core_temp", 37, "temperature", None),
        ("Start Time,Activity (MW counts),Lux", 5, "light", 5),
        (",cpm,Body position", 45, "position", 45),
        ("when,vector magnitude,IBI (s)", 0.8, "rr", 800),
    ],
)
def test_common_names_and_units(header, cell, channel, value):
    readings = sound(header + STAMPED.format(cell))
    assert_read(readings)
    assert getattr(readings[0], channel) == value


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Year,Month,Day,Hour,Minute", "2025,3,31,23,59", "2025,4,1,0,0"),
        ("day,month,year,time", "31,3,25,23:59", "1,4,25,0:00"),
        ("date,hour,min,sec", "31.03.2025,23,59,0", "01.04.2025,0,0,0"),
        ("date,hour", "2025-03-31,23:59", "2025-04-01,00:00"),
        ("Day,Time of day", "2025-03-31,11:59 PM", "2025-04-01,12:00 AM"),
        ("Fecha,Hora", "31-mar-2025,23:59", "01-abr-2025,00:00"),
        ("date,time", "45747,0.999306", "45748,0"),
        ("epoch,date,hour", "1,2025-03-31 23:59,23", "2,2025-04-01 00:00,0"),
        ("time,timestamp", "23:59,2025-03-31 23:59", "00:00,2025-04-01 00:00"),
        ("time_utc", "2025-03-31 21:59", "2025-03-31 22:00"),
        ("epoch", START, START + 60),
        ("time", "25-03-31 23:59", "25-04-01 00:00"),
    ],
)
def test_the_time_in_one_column_or_several(header, first, second):
    assert_read(sound(f"{header},activity\n{first},7\n{second},8\n"))


@pytest.mark.parametrize(
    "text", ["time,activity\n23:59,7\n00:00,8\n", "day,time,activity\n1,23:59,7\n-29,00:00,8\n", "activity\n7\n8\n"]
)
def test_the_user_gives_the_start_of_a_file_with_no_dates(text):
    assert_read(sound(text, start=datetime(2025, 3, 31, 23, 59), epoch_seconds=60))
    with pytest.raises(RecordingError, match="--start"):
        parse(text)


def test_a_site_in_the_names_yields_to_the_user_s():
    text = "time,chest.activity,chest.temp" + STAMPED.format(33)
    assert sound(text)[0].site == "chest"
    recording = parse(text, site="wrist")
    assert recording.readings[0].site == "wrist"
    assert "columns name the chest" in recording.notes[0]


def test_rival_columns_of_activity_are_left_to_the_user():
    text = "time,hip activity,ankle activity" + STAMPED.format(0)
    with pytest.raises(RecordingError, match="--column activity=NAME"):
        parse(text)
    assert_read(sound(text, columns={"activity": "Hip_Activity"}))


def test_another_column_of_a_logger_is_another_kind_of_count():
    text = "DATE/TIME,ZCM,PIM" + STAMPED.format(900)
    assert sound(text)[0][2:5] == ("pim", "wrist", 900)
    assert sound(text, columns={"activity": "zcm"})[0][2:5] == ("unstated", "wrist", 7)


@pytest.fixture
def unusual(tmp_path):
    (tmp_path / "a.csv").write_text(f"t,{NAME} (n),temperature" + STAMPED.format("warm"))
    return [tmp_path / "a.csv"]


def test_the_option_maps_one_column_and_drops_another(unusual):
    assert_read(Reader(column=["time=t", f"Activity={NAME}", "temperature="]).load(unusual, "Europe/Paris"))


async def test_a_folder_device_takes_a_mapping_and_a_start(tmp_path, home, caplog):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.csv").write_text("t,n,light\n23:59,7,dim\n00:00,8,dim\n")
    columns = {"Time": "t", "activity": "n", "light": "", "rr": "pulse"}
    home.open({"driver": "folder", "path": tmp_path / "in", "columns": columns, "start": "2025-03-31T00:00+02:00"})
    await home.driver.poll(home.inbox)
    assert_read(await home.readings())
    assert "has no column of the name given for rr" in caplog.text


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"column": ["activity"]}, ConfigError, "ROLE=NAME"),
        ({"column": ["steps=a"]}, ConfigError, "not a role"),
        ({"column": ["rr=a", "RR=b"]}, ConfigError, "twice"),
        ({"start": "Tuesday"}, ConfigError, "--start Tuesday: write a date"),
        ({"column": [f"activity={NAME}", "temperature=", "light=lx"]}, RecordingError, "has no column 'lx'"),
    ],
)
def test_options_that_cannot_be_used(unusual, options, error, cause):
    with pytest.raises(error, match=cause):
        Reader(**options).load(unusual, "UTC")
