"""Says which patients belong to this clinic process, when several processes share one broker.

The process's MQTT client id, its subscriptions and its lines in the broker's access control list all follow from that.
"""

import hashlib

from circadiand.config.clinic import ClinicSettings
from circadiand.errors import ConfigError
from circadiand.messages import Channel, topic

_HEARD: tuple[Channel, ...] = ("alerts", "status", "replies", "results")
_SENT: tuple[Channel, ...] = ("receipts", "commands", "result_receipts")
_CLIENT_ID = "circadiand.clinic"


class Share:
    def __init__(self, settings: ClinicSettings) -> None:
        self._only = frozenset(settings.patients) if settings.listed_only else None
        self._elsewhere = frozenset(settings.owned_elsewhere)
        self._user = settings.mqtt.username

    def __contains__(self, patient: str) -> bool:
        return patient not in self._elsewhere if self._only is None else patient in self._only

    @property
    def client_id(self) -> str:
        """A broker keeps one connection for each id, so each set of patients has its own."""
        if self._only is None:
            return _CLIENT_ID
        return f"{_CLIENT_ID}.{hashlib.sha256(' '.join(sorted(self._only)).encode()).hexdigest()[:12]}"

    def subscriptions(self) -> list[str]:
        return self._topics(_HEARD)

    def acl(self) -> str:
        if not self._user or "." not in self._user or not self._user.isprintable():
            raise ConfigError(
                "give mqtt.username a name with a dot, such as care.team.north, which no patient can have"
            )
        reads = (f"topic read {name}" for name in self._topics(_HEARD))
        writes = (f"topic write {name}" for name in self._topics(_SENT))
        return "\n".join((f"user {self._user}", *reads, *writes))

    def _topics(self, channels: tuple[Channel, ...]) -> list[str]:
        patients = ["+"] if self._only is None else sorted(self._only)
        return [topic(patient, channel) for patient in patients for channel in channels]
