"""Sets readings aside, and brings them back, as the care team's commands and `patient.since` say.

Call these functions inside a transaction.
"""

from collections.abc import Iterable, Sequence
from zoneinfo import ZoneInfo

from circadiand import messages
from circadiand.alerts.policy import Course
from circadiand.daemon.plan import doubt_what_rested_on, lift_doubts
from circadiand.store.exclusions import Exclusion
from circadiand.store.store import Store
from circadiand.times import BEFORE_ALL_TIME

_SKEW_SECONDS = 60  # allows for a command's journey, and for the difference between the clinic's clock and this one
_TICK_SECONDS = 0.05  # the kernel stamps files by a coarse clock, so one that comes just after can seem to come before


def in_force(commands: Iterable[messages.Command]) -> list[messages.Exclude]:
    """The exclusions that no later command has cancelled. `commands` are in the order in which they were given."""
    standing: list[messages.Exclude] = []
    for command in commands:
        if isinstance(command, messages.Exclude) and command.cancelled:
            standing = [other for other in standing if (other.start, other.end) != (command.start, command.end)]
        elif isinstance(command, messages.Exclude):
            standing.append(command)
    return standing


def seen_until(command: messages.Exclude) -> float:
    """A file that was written after this time cannot be what the command meant."""
    return command.time.timestamp() + _SKEW_SECONDS


def ordered_by(command: messages.Exclude, zone: ZoneInfo, now: float | None) -> Exclusion:
    """`now` is None if the gateway does not know the time."""
    days, ordered_at = Course.on_days(command.start, command.end, zone), seen_until(command)
    return Exclusion(command.id, days.start, days.end, ordered_at, ordered_at if now is None else now - _TICK_SECONDS)


def before_enrolment(since: int) -> list[Exclusion]:
    """Readings that were stored before `since` was set are set aside, so that a mistyped date destroys nothing."""
    # No command's id holds a space. Files need no times here, because the inbox drops these readings first.
    return [] if since == BEFORE_ALL_TIME else [Exclusion(f"since {since}", BEFORE_ALL_TIME, since, 0, 0)]


def keep_excluded(store: Store, wanted: Sequence[Exclusion]) -> None:
    """Make these the exclusions that hold. One that holds already takes nothing more."""
    held = {exclusion.id: exclusion for exclusion in store.exclusions.all()}
    for exclusion in wanted:
        if held.pop(exclusion.id, None) is None and (span := store.exclusions.add(exclusion)):
            doubt_what_rested_on(store, exclusion.id, *span)
    for exclusion in held.values():
        store.exclusions.undo(exclusion)
        lift_doubts(store, exclusion.id)
