"""What reading one file gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from circadiand.errors import RecordingError
from circadiand.formats.common.utc_offsets import LoggerClock
from circadiand.formats.options import DateOrder, DecimalMark
from circadiand.formats.tables.layout import Layout
from circadiand.records import Reading


@dataclass(frozen=True, slots=True)
class Dialect:
    """What a table's rows have shown about how it is written."""

    layout: Layout
    date_order: DateOrder | None
    decimal: DecimalMark | None
    clock: LoggerClock
    last_shown: int


@dataclass(frozen=True, slots=True)
class Resume:
    dialect: Dialect
    characters: int
    lines: int
    digest: bytes


@dataclass(slots=True)
class Recording:
    file: str
    readings: list[Reading] = field(default_factory=list)  # in time order
    faults: list[RecordingError] = field(default_factory=list)  # lines left out
    notes: list[str] = field(default_factory=list)  # what was assumed or mended
    mapped: frozenset[str] = frozenset()  # the roles of `ReadOptions.columns` that this file has
    resumed: bool = False  # only the lines after the last read are here
    open_line: bool = False  # something is held back until the file stops growing
    resume: Resume | None = None
    _placed: dict[str, tuple[int, int, int]] = field(default_factory=dict, compare=False)  # note, place and count

    def fault(self, line: int, cause: object) -> None:
        self.faults.append(self.refusal(cause, line))

    def refusal(self, cause: object, line: int | None = None) -> RecordingError:
        return RecordingError(self.file, line, str(cause))

    def note(self, text: str) -> None:
        self.notes.append(f"{self.file}: {text}")

    def note_places(self, places: Sequence[int], text: str, unit: str = "line") -> None:
        """Further places with the same text are added to its note."""
        if places:
            at, first, count = self._placed.get(text, (len(self.notes), places[0], 0))
            self._placed[text] = at, first, (count := count + len(places))
            more = f" and {count - 1} more" if count > 1 else ""
            self.notes[at : at + 1] = [f"{self.file}, {unit} {first}{more}: {text}"]
