"""Reads the spreadsheet of a melatonin study: each person, their recordings, and their measured onset (DLMO)."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

from circadiand.analysis.studies.sheets import FILE_NAMES, NOT_GIVEN, PERSON_NAMES, People, read_sheet
from circadiand.errors import RecordingError
from circadiand.formats.options import DateOrder
from circadiand.formats.tables.stamps import Stamp, moment_of, parse_stamp, time_of_day
from circadiand.times import DAY, day_of, instant_of

_COLUMNS = {
    "person": PERSON_NAMES,
    "file": FILE_NAMES,
    "rr_file": ("rrfile",),
    "dlmo": ("dlmo", "measureddlmo", "dlmotime", "melatoninonset"),
    "date": ("dlmodate", "date"),
    "start": ("start",),
}
_LONGEST_UNDATED_DAYS = 2
_HOW_TO_WRITE = "write it like 2025-03-31 21:40"


@dataclass(frozen=True, slots=True)
class Session:
    """One measurement of one person."""

    line: int
    person: str
    files: tuple[Path, ...]
    dlmo: Stamp | None  # None if it was not measured; the date is empty if only a time is given
    start: str | None  # when the recording starts, for files that have no dates

    def dlmo_near(self, first: int, end: int, zone: ZoneInfo, order: DateOrder | None) -> int:
        """The DLMO's Unix time. If its date is absent or ambiguous, the one nearest `first` to `end` is taken."""
        if self.dlmo is None:
            raise ValueError("no DLMO was measured")
        middle, stamps = (first + end) // 2, [self.dlmo]
        if not self.dlmo.date:
            if end - first > _LONGEST_UNDATED_DAYS * DAY:
                raise ValueError(f"the recording covers several days, so the DLMO needs a date; {_HOW_TO_WRITE}")
            days = (day_of(middle + shift * DAY, zone) for shift in (-1, 0, 1, 2))
            stamps = [self.dlmo._replace(date=day.isoformat()) for day in days]
        clock = zone if self.dlmo.offset is None else timezone(timedelta(seconds=self.dlmo.offset))
        instants, fault = [], ValueError()
        orders: tuple[DateOrder, ...] = (order,) if order else ("dmy", "mdy", "ymd")
        for stamp, tried in ((stamp, tried) for stamp in stamps for tried in orders):
            try:
                instants.append(instant_of(moment_of(stamp, tried).replace(tzinfo=clock)))
            except ValueError as error:
                fault = error
        if not instants:
            raise fault
        return min(instants, key=lambda instant: abs(instant - middle))


def read_sessions(path: Path) -> list[Session]:
    """Rows with the same person and DLMO are one session with several files."""
    sessions: dict[tuple[str, Stamp | None], Session] = {}
    people = People(path)
    for line, cells in read_sheet(path, _COLUMNS, ("person", "file", "dlmo")):
        try:
            dlmo = _dlmo(cells["dlmo"], cells.get("date", ""))
            person = people.named(cells["person"])
            files = () if dlmo is None else people.files(person, f"{cells['file']}|{cells.get('rr_file', '')}")
        except ValueError as error:
            raise RecordingError(str(path), line, str(error)) from None
        known = sessions.get((person, dlmo), Session(line, person, (), dlmo, None))
        sessions[person, dlmo] = replace(
            known, files=tuple(dict.fromkeys(known.files + files)), start=known.start or cells.get("start") or None
        )
    return list(sessions.values())


def _dlmo(text: str, date: str) -> Stamp | None:
    if text.casefold() in NOT_GIVEN:
        return None
    if re.match(r"\d{1,2}:\d", text):
        return Stamp(parse_stamp(date).date, *time_of_day(text))
    # A bare 21.50 may be hours and minutes or decimal hours, and a bare date has lost its time.
    if not re.search(r":|\d{8}T\d|^\d{5}[.,]\d+$|^\d{10}(\d{3})?$", text):
        raise ValueError(f"the DLMO {text[:40]!r} has no time of day; {_HOW_TO_WRITE}")
    return parse_stamp(text)
