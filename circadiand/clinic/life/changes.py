"""What staff can do about one patient, from the desk or the command line. Call these methods inside a transaction.

Each change is recorded in the audit. One that concerns the gateway is queued as a command, which is sent until the
gateway answers.
"""

import json
import re
from datetime import date, datetime, time
from difflib import get_close_matches

from circadiand.clinic.audit import Deed
from circadiand.clinic.commands import Sent, new_command
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.patients import Patient, check_ward
from circadiand.clinic.pauses import Pause
from circadiand.clinic.store import ClinicStore
from circadiand.errors import ConfigError
from circadiand.records import IDENTIFIER_PATTERN
from circadiand.times import day_start, instant_of, moment_text

LONGEST_PAUSE_DAYS = 120  # a mistyped year must not silence a patient for good
_LONGEST_REASON = 200  # characters
_SENT = "It is sent until the gateway confirms it."


def patient_named(store: ClinicStore, patient_id: str) -> Patient:
    if re.fullmatch(IDENTIFIER_PATTERN, patient_id) and (patient := store.patients.get(patient_id)):
        return patient
    close = get_close_matches(patient_id, [known.id for known in store.patients.all()], n=1)
    remedy = f"did you mean {close[0]}?" if close else "a new one is enrolled, listed under patients, or heard first"
    raise ConfigError(f"there is no patient {patient_id!r}; {remedy}")


def exclusions_in(commands: list[Sent]) -> list[tuple[date, date]]:
    """The first and last day of each stretch that is excluded now."""
    sent = (json.loads(command.payload) for command in commands if command.type == "exclude" and not command.refusal)
    undone = {(date.fromisoformat(each["start"]), date.fromisoformat(each["end"])): each["cancelled"] for each in sent}
    return sorted(days for days, cancelled in undone.items() if not cancelled)


class Change:
    """One person's change to one patient. Each method returns a sentence that says what came of it."""

    def __init__(self, dispatcher: Dispatcher, patient_id: str, by: str, now: float) -> None:
        if patient_id not in dispatcher.share:
            raise ConfigError(
                f"{patient_id!r} is not one of this clinic's patients; give the --config of the one that is"
            )
        self._dispatcher, self._store, self._zone = dispatcher, dispatcher.store, dispatcher.zone
        self._patient, self._by, self._now = patient_named(dispatcher.store, patient_id), by, int(now)

    def course(self, start: date, end: date, label: str | None = None, *, cancelled: bool = False) -> str:
        self._send("course", start=start, end=end, label=label, cancelled=cancelled)
        return f"The course is {'removed' if cancelled else 'recorded'}. {_SENT}"

    def reset_baseline(self, reason: str) -> str:
        self._send("reset_baseline", reason=reason)
        return f"The reset is recorded. {_SENT}"

    def pause(self, until: date, start: date | None = None, reason: str = "") -> str:
        """It ends at noon on `until`, so that nobody is woken by its end. It begins now, or at midnight on `start`."""
        today, current = self._dispatcher.moment(self._now).date(), self._current_pause()
        if any(abs((day - today).days) > LONGEST_PAUSE_DAYS for day in (until, start or today)):
            raise ConfigError(f"a pause's dates must be within {LONGEST_PAUSE_DAYS} days of today")
        if len(reason) > _LONGEST_REASON or not reason.isprintable():
            raise ConfigError(f"the reason must be one line of up to {_LONGEST_REASON} characters")
        begins = instant_of(datetime.combine(start, time(), self._zone)) if start else self._now
        if current and start is None and current.start <= self._now:
            begins, reason = int(current.start), reason or current.reason
        pause = Pause(self._patient.id, begins, day_start(until, self._zone), reason)
        if pause.until <= (pause.start if start else self._now):
            raise ConfigError(f"this pause would end at noon on {until}, before it begins; choose a later date")
        if current and current.start != pause.start and pause.until > self._now:
            raise ConfigError(f"there is a pause from {self._when(current.start)} already; resume first")
        self._set(pause)
        if pause.start <= self._now < pause.until:
            self._dispatcher.pager.silence(self._patient.id)
        span = f"from {self._when(pause.start)} until {self._when(pause.until)}"
        return f"{self._patient.id} is paused {span}.{self._if_too_old('pause', 'keep those days out of a baseline')}"

    def resume(self) -> str:
        if not (current := self._current_pause()):
            raise ConfigError(
                f"{self._patient.id} is not paused{'; readmit undoes a discharge' * self._patient.discharged}"
            )
        self._set(current._replace(until=max(current.start, self._now)), action="resume")
        if current.start > self._now:
            return "The planned pause is cancelled."
        return f"The pause is over. Any alert of {self._patient.id} that is open and unanswered is pushed now."

    def exclude(self, start: date, end: date, *, undo: bool = False) -> str:
        excluded = exclusions_in(self._store.commands.of(self._patient.id))
        if undo and (start, end) not in excluded:
            listed = ", ".join(f"{first} to {last}" for first, last in excluded) or "none"
            raise ConfigError(f"{start} to {end} is not excluded; the exclusions are: {listed}")
        self._send("exclude", start=start, end=end, cancelled=undo)
        done = "The exclusion is undone" if undo else "Those days are excluded"
        return f"{done}. {_SENT}{self._if_too_old('exclude', 'do that')}"

    def ask_for_test(self) -> str:
        self._send("test", page=True)
        return f"The gateway is asked for a test push.{self._if_too_old('test', 'do that')}"

    def move(self, ward: str | None) -> str:
        if ward is not None:
            check_ward(ward)
        self._store.patients.change(self._patient.id, ward=ward)
        self._record("move", ward or "")
        return f"{self._patient.id} is now on {f'the ward {ward}' if ward else 'no ward'}."

    def discharge(self) -> str:
        """Ends all paging at once. `revocation` then has the broker refuse the gateway."""
        patient = self._patient.id
        if not self._patient.discharged and self._current_pause():  # or it would silence a readmitted patient
            self.resume()
        self._store.patients.change(patient, discharged=True, revoked=False, until_heard=False)
        self._dispatcher.close_all(patient, "discharged", "The patient has been discharged.", self._now)
        self._record("discharge")
        return f"{patient} is discharged, and nothing more is pushed about them."

    def readmit(self) -> str:
        if not self._patient.discharged:
            raise ConfigError(f"{self._patient.id} has not been discharged")
        self._store.patients.change(self._patient.id, discharged=False, until_heard=False, sound_at=self._now)
        self._store.commands.drop_erasures(self._patient.id)
        self._record("readmit")
        return f"{self._patient.id} is watched again."

    def _current_pause(self) -> Pause | None:
        return next(iter(self._store.pauses.unfinished(self._now, self._patient.id)), None)

    def _set(self, pause: Pause, action: str = "pause") -> None:
        start, end = map(self._dispatcher.moment, (pause.start, pause.until))
        self._queue("pause", start=start, end=end)
        self._store.pauses.set(pause)
        self._record(action, f"{start.isoformat()} to {end.isoformat()} {pause.reason}".strip())

    def _send(self, type_name: str, **fields: object) -> None:
        self._queue(type_name, **fields)
        self._record(type_name, json.dumps(fields, default=str, ensure_ascii=False))

    def _queue(self, type_name: str, **fields: object) -> None:
        if self._patient.discharged:
            raise ConfigError(f"{self._patient.id} has been discharged; readmit them first")
        moment = self._dispatcher.moment(self._now)
        self._store.commands.add(new_command(self._patient.id, self._by, moment, type=type_name, **fields))

    def _record(self, action: str, detail: str = "") -> None:
        self._store.audit.record(Deed(self._now, self._by, action, self._patient.id, detail=detail))

    def _if_too_old(self, type_name: str, deed: str) -> str:
        status = self._patient.details
        return f" This gateway needs an upgrade to {deed}." if status and type_name not in status.understands else ""

    def _when(self, instant: float) -> str:
        return moment_text(int(instant), self._zone)
