"""Sends to one URL with Apprise, a library for many notification services.

Apprise reports one result for all of a URL's recipients. So where it can, a `Carrier` makes a service for each of them,
and a retry then goes only to those who lack the push.
"""

import hashlib
from typing import NamedTuple

import apprise
from pydantic import SecretStr

from circadiand.clinic.pushes.causes import Cause, cause_in, overheard
from circadiand.errors import ConfigError

# How long a server may take to answer, unless its URL says. With Apprise's own 4 s, a slow server gets the message and
# is then sent it again.
ANSWER_SECONDS = 30.0


class Outcome(NamedTuple):
    reached: bool  # whether anyone got the push
    missing: tuple[str, ...] = ()  # the marks of the recipients who did not, and may yet
    cause: str | None = None  # why anyone did not; it holds no secret


class Carrier:
    """`send` blocks, so `pusher` calls it in a thread."""

    def __init__(self, url: SecretStr, key: str) -> None:
        if (whole := apprise.Apprise.instantiate(url.get_secret_value())) is None:
            raise ConfigError(f"{key} is not a URL that Apprise can use; `apprise --details` lists their forms")
        self._whole = whole
        self._recipients: dict[str, apprise.NotifyBase] = {}
        for name, service in _by_recipient(whole, url.get_secret_value()).items():
            _be_patient(service, url.get_secret_value())
            # The mark is stored, and a recipient's name, such as a topic, may be a secret.
            self._recipients[hashlib.sha256(name.encode()).hexdigest()[:8]] = service

    @property
    def is_throttled(self) -> bool:
        """Apprise spaces out its requests to services that limit their rate. A hospital's mail server needs no such."""
        return not _is_mail(self._whole) and self._whole.request_rate_per_sec > 0

    @property
    def is_public(self) -> bool:
        """Whether this is the public ntfy.sh, where anyone who knows or guesses a topic can read it."""
        in_cloud = getattr(self._whole, "mode", None) == "cloud" or str(self._whole.host).lower() == "ntfy.sh"
        return self._whole.service_name == "ntfy" and in_cloud

    def send(self, title: str, body: str, *, good_news: bool, only: str | None = None) -> Outcome:
        """`only` is an earlier outcome's `missing`, between spaces."""
        kind = apprise.NotifyType.SUCCESS if good_news else apprise.NotifyType.WARNING
        failed: dict[str, Cause] = {}
        reached, said = False, None
        for place, (mark, recipient) in enumerate(self._recipients.items(), 1):
            if only is not None and mark not in only.split():
                continue
            if len(self._recipients) > 1 and self.is_throttled:
                self._whole.throttle()  # the service's limit is for all recipients together
            if (cause := _failure_to_send(recipient, title, body, kind)) is None:
                reached = True
                continue
            failed[mark] = cause
            reached |= cause.partly_sent
            which = f"for recipient {place} of {len(self._recipients)}, " if len(self._recipients) > 1 else ""
            said = said or which + cause.words
        # While nobody has the push, even a refusal is tried again, since the fault may be the server's own.
        settled = reached or only is not None
        missing = (mark for mark, cause in failed.items() if not (cause.partly_sent or (cause.final and settled)))
        return Outcome(reached, tuple(missing), said)


def _failure_to_send(service: apprise.NotifyBase, title: str, body: str, kind: apprise.NotifyType) -> Cause | None:
    """Calls the service itself, since `Apprise.notify` spends time on retries and threads that are not needed."""
    with overheard() as records:
        try:
            sent = service.notify(body=body, title=title, notify_type=kind, body_format=apprise.NotifyFormat.TEXT)
        except Exception as error:  # its text may quote the URL
            return Cause(f"Apprise failed with {type(error).__name__}")
    return None if sent or service.optional else cause_in(records)


def _by_recipient(whole: apprise.NotifyBase, url: str) -> dict[str, apprise.NotifyBase]:
    """A service for each recipient, or the whole one if its URL does not list them in Apprise's usual way."""
    fields = (type(whole).parse_url(url) if len(whole) > 1 else None) or {}
    names = [str(name) for name in fields.get("targets") or ()]
    if _is_mail(whole) and fields:  # one item of its URL may hold several addresses
        names = [address for _, address in getattr(whole, "targets", ())]
    each = {name: apprise.Apprise.instantiate(fields | {"targets": [name]}) for name in names}
    single = {name: service for name, service in each.items() if service is not None and len(service) == 1}
    return single if len(single) == len(whole) else {"": whole}


def _be_patient(service: apprise.NotifyBase, url: str) -> None:
    if "rto=" not in url:
        service.socket_read_timeout = max(service.socket_read_timeout, ANSWER_SECONDS)
    if _is_mail(service):
        service.request_rate_per_sec = 0  # at Apprise's one a second, 500 alerts would take over 8 minutes
        if "cto=" not in url:  # for mail, this one limits every step
            service.socket_connect_timeout = ANSWER_SECONDS


def _is_mail(service: apprise.NotifyBase) -> bool:
    return service.protocol == "mailto"
