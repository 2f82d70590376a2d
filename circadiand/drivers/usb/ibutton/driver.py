"""The `ibutton` driver: when the button is in the reader, its log is committed and its mission restarted."""

import asyncio
import json
import logging
import math
import time
from dataclasses import dataclass

from circadiand.config.devices import IButtonDevice
from circadiand.drivers import ntp_status
from circadiand.drivers.base import DeviceStatus, Driver, Inbox
from circadiand.drivers.bookmarks import bookmark, recall
from circadiand.drivers.drift import EARLIEST_NOW, GATEWAY_BEHIND, WORST_DRIFT
from circadiand.drivers.usb.ibutton import mission as missions
from circadiand.drivers.usb.ibutton.mission import Mission
from circadiand.drivers.usb.ibutton.owserver import Owserver
from circadiand.errors import DeviceError
from circadiand.times import DAY, HOUR

log = logging.getLogger(__name__)

_REVISIT_SECONDS = 300  # how often a button left in the reader is visited again
# A button left in the reader is restarted at this many samples, so neither at every visit nor too late to keep it from
# filling.
_SAMPLES_WORTH_A_RESTART = 6


@dataclass(slots=True)
class _Started:
    """What the gateway remembers of a mission: when it began, its interval, and the button's clock error then."""

    time: float | None = None
    minutes: int = 0
    clock_offset: float | None = None
    stored: int = 0  # samples committed


class IButtonDriver(Driver):
    def __init__(self, device: IButtonDevice) -> None:
        self._device = device
        self._server = Owserver(device.host, device.port)
        self._docked_since: dict[str, float] = {}

    async def run(self, inbox: Inbox) -> None:
        due = 0.0
        while True:
            buttons = await self._server.buttons(self._device.id)
            arrived = buttons != list(self._docked_since)
            self._docked_since = {button: self._docked_since.get(button, time.time()) for button in buttons}
            if len(buttons) > 1:
                raise DeviceError("several buttons are in the reader; take out all but one, or set id")
            if not buttons:
                await inbox.report([])  # a button that is not in the reader is being worn, which is no problem
            elif arrived or time.monotonic() >= due:
                await self.visit(buttons[0], inbox)
                due = time.monotonic() + _REVISIT_SECONDS
            await asyncio.sleep(self._device.poll_seconds)

    async def visit(self, button: str, inbox: Inbox) -> None:
        model = (await self._server.read(button, "about/version")).decode(errors="replace").strip()
        if not model.startswith(missions.MODEL):
            raise DeviceError(
                f"{button} says it is a {model!r}; only the {missions.MODEL} is read, so it is left alone"
            )
        key, minutes = f"mission {button}", self._device.interval_minutes
        started, mission = await recall(inbox, key, _Started), await self._server.mission(button)
        if started.minutes != mission.minutes:  # someone else has started another mission since
            started = _Started()
        _check_gateway_clock(started, mission)
        offset, drift = await self._clock_error(button, started)
        if not mission.running or mission.minutes != minutes or mission.elements >= _SAMPLES_WORTH_A_RESTART:
            if mission.elements and mission.minutes:
                await self._collect(button, mission, started, drift or 0, inbox)
            await self._server.erase_and_start(button, minutes)
            now, mission = time.time(), await self._server.mission(button)
            if not mission.running or mission.minutes != minutes or mission.elements > 1:
                raise DeviceError(f"{button} did not start its new mission; its battery may be spent")
            await inbox.commit([], bookmark(key, _Started(now, minutes, await self._clock_offset(button))))
            log.info("%s is ready to be worn again", button)
        ppm = None if drift is None else drift * 1e6
        free = missions.CAPACITY - mission.elements
        await inbox.contact(DeviceStatus(free_bytes=free, clock_offset_seconds=offset, clock_drift_ppm=ppm))
        await inbox.report([])

    async def _collect(self, button: str, mission: Mission, started: _Started, drift: float, inbox: Inbox) -> None:
        text, now = await self._server.read(button, "log/temperature.ALL"), time.time()
        values = missions.temperatures(text, mission.elements)
        raw = {"id": button, "read_at": now, "started": started.time, **mission._asdict(), "celsius": values}
        download = await inbox.keep(f"{button}.json", [json.dumps(raw).encode()])
        start = missions.start_of(mission, started.time, now)
        if start is None:
            await inbox.set_aside(f"a mission of {button} is set aside: it had stopped, at an unknown time", download)
            return
        if start != started.time:
            started, drift = _Started(start, mission.minutes), 0
        if lost := mission.samples - mission.elements:
            hours = lost * mission.seconds / HOUR
            await inbox.set_aside(f"{button} was full, and {hours:.1f} hours were not kept; dock it more often")
        fresh = [None if at < started.stored and not mission.rolls_over else value for at, value in enumerate(values)]
        off_skin = self._docked_since.get(button, math.inf)
        readings = [reading for reading in missions.readings(mission, fresh, start, drift) if reading.time < off_skin]
        started.stored = mission.elements
        await inbox.commit(readings, bookmark(f"mission {button}", started))

    async def _clock_error(self, button: str, started: _Started) -> tuple[float | None, float | None]:
        """Return the seconds that the button has gained in this mission and, once a day has passed, its drift."""
        if started.time is None or started.clock_offset is None:
            return None, None
        gained = missions.clock_offset(await self._clock_offset(button), started.clock_offset)
        elapsed = time.time() - started.time
        return gained, gained / elapsed if elapsed > DAY and abs(gained) < WORST_DRIFT * elapsed else None

    async def _clock_offset(self, button: str) -> float:
        return missions.clock_offset(missions.number(await self._server.read(button, "clock/udate")), time.time())


def _check_gateway_clock(started: _Started, mission: Mission) -> None:
    """Raise DeviceError if the gateway's clock is behind: the mission has more samples than there was time for."""
    earliest = EARLIEST_NOW if started.time is None else started.time + (mission.samples - 3) * mission.seconds * 0.999
    if time.time() < earliest and not ntp_status.synchronised():
        raise DeviceError(GATEWAY_BEHIND)
