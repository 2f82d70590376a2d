"""Starts and stops a Polar device's sensors over a link, either streaming live or recording into its memory."""

from contextlib import suppress

from circadiand.config.devices import PolarDevice
from circadiand.drivers.ble.link import Link, Notifications, Packet
from circadiand.drivers.ble.polar import pmd
from circadiand.errors import DeviceError

CONTROL, DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in "12")

_REPLY_SECONDS = 30  # the timeout in Polar's SDK
_MOST_PACKETS_PER_REPLY = 64  # bounds a reply that never ends
_LOWEST_NORMAL_HZ = 50  # lower rates need the device's "SDK mode", in which it measures no pulse
_NAMES = {
    pmd.ACC: "acceleration",
    pmd.PPI: "pulse",
    pmd.SKIN_TEMPERATURE: "temperature",
    pmd.TEMPERATURE: "temperature",
}


class RefusedError(DeviceError):
    def __init__(self, status: int) -> None:
        super().__init__(pmd.STATUS_WORDS.get(status, f"the device answered with status {status}"))


class Sensors:
    def __init__(
        self, link: Link, device: PolarDevice, features: set[int], control: Notifications, data: Notifications
    ) -> None:
        if pmd.ACC not in features:
            raise DeviceError("this Polar device does not measure acceleration; use the sig driver for its pulse")
        self.can_record = pmd.OFFLINE_RECORDING in features
        self._link, self._device, self._features, self._control, self._data = link, device, features, control, data
        self._sdk_mode = pmd.SDK_MODE in features and (device.sample_hz or _LOWEST_NORMAL_HZ) < _LOWEST_NORMAL_HZ
        temperature = [kind for kind in (pmd.SKIN_TEMPERATURE, pmd.TEMPERATURE) if kind in features][:1]
        pulse = [pmd.PPI] if device.pulse and pmd.PPI in features and not self._sdk_mode else []
        self._wanted = [pmd.ACC, *temperature, *pulse]
        self.settings: dict[int, pmd.Settings] = {}  # the settings of each sensor started over this link

    @classmethod
    async def open(cls, link: Link, device: PolarDevice) -> "Sensors":
        # Read before subscribing, or BlueZ would repeat it as a reply.
        features = pmd.features(await link.read(CONTROL))
        return cls(link, device, features, await link.subscribe(CONTROL), await link.subscribe(DATA))

    async def stop_all(self) -> None:
        """Stop every sensor. Acceleration stops last and starts first, so that its gap is the shortest."""
        for kind in sorted(await self._running(pmd.LIVE | pmd.OFFLINE), key=lambda kind: kind == pmd.ACC):
            await self._ask(pmd.Op.STOP, kind, already_is_fine=True)

    async def settle_mode(self) -> None:
        """Enter or leave SDK mode, which low rates need and switching off ends. Call it only while no sensor runs."""
        if pmd.SDK_MODE in self._features and any((await self._ask(pmd.Op.SDK_STATE))[:1]) != self._sdk_mode:
            await self._ask(pmd.Op.START if self._sdk_mode else pmd.Op.STOP, pmd.SDK_MODE, already_is_fine=True)

    async def record(self) -> list[str]:
        """Start each wanted sensor that is not yet recording. Return a problem for each that would not start."""
        running = await self._running(pmd.OFFLINE)
        return await self._start([kind for kind in self._wanted if kind not in running], pmd.OFFLINE)

    async def stream(self) -> list[str]:
        problems = await self._start(self._wanted, 0)
        if pmd.ACC not in self.settings:
            raise DeviceError(problems[0])
        return problems

    async def arm(self, *, on: bool) -> list[str]:
        """Set whether recording starts by itself at power-on, and return any problem.

        The device forgets this setting when its memory fills.
        """
        try:
            state = pmd.triggers(await self._ask(pmd.Op.TRIGGER_STATE))
            for kind in self._wanted if on else ():
                if kind in self.settings and not (state.enabled.get(kind) and state.mode == pmd.TRIGGER_AT_POWER_ON):
                    chosen = {key: value for key, value in self.settings[kind].items() if key != pmd.FACTOR}
                    setup = pmd.encode_settings(chosen)
                    await self._ask(pmd.Op.TRIGGER_SETUP, 1, kind, len(setup), *setup)
            if state.mode != (mode := pmd.TRIGGER_AT_POWER_ON if on else pmd.TRIGGER_OFF):
                await self._ask(pmd.Op.TRIGGER_MODE, mode)
        except RefusedError as error:
            return [f"recording will not resume by itself after a flat battery: {error}"] * on
        return []

    async def receive(self, seconds: float) -> Packet | None:
        while self._control.waiting:
            if pmd.says_stopped(self._control.waiting.popleft().data):
                raise DeviceError("the device has stopped a stream")
        return await self._data.poll(seconds)

    async def _running(self, ways: int) -> set[int]:
        with suppress(RefusedError):  # older firmware cannot say; a needless start or stop is then answered "already"
            return {byte & pmd.TYPE_MASK for byte in await self._ask(pmd.Op.RUNNING) if byte & ways}
        return set(self._wanted) if ways & pmd.LIVE else set()

    async def _start(self, kinds: list[int], where: int) -> list[str]:
        problems = []
        for kind in kinds:
            try:
                chosen = {} if kind == pmd.PPI else await self._choose(kind, where)
                request = (kind | where, *pmd.encode_settings(chosen))
                reply = await self._ask(pmd.Op.START, *request, already_is_fine=bool(where))
                self.settings[kind] = pmd.settings(reply) | chosen
            except RefusedError as error:
                problems.append(f"{_NAMES[kind]} is not being measured: {error}")
        return problems

    async def _choose(self, kind: int, where: int) -> pmd.Settings:
        offered = pmd.settings(await self._ask(pmd.Op.SETTINGS, kind | where))
        return pmd.choose(offered, self._device.sample_hz if kind == pmd.ACC else 0)

    async def _ask(self, opcode: pmd.Op, *arguments: int, already_is_fine: bool = False) -> bytes:
        await self._link.write(CONTROL, bytes([opcode, *arguments]))
        parameters = b""
        for _ in range(_MOST_PACKETS_PER_REPLY):
            reply = pmd.reply((await self._control.next(min(_REPLY_SECONDS, self._device.silence_seconds))).data)
            if reply is None or reply.opcode != opcode:
                continue
            if reply.status != pmd.OK and not (already_is_fine and reply.status == pmd.ALREADY):
                raise RefusedError(reply.status)
            parameters += reply.parameters
            if not reply.more:
                return parameters
        raise DeviceError("a reply of the device does not end")
