"""Says why a push failed, from what Apprise logged while sending it.

Apprise tells the cause only to its log, in lines that may quote a URL or a server's reply, and so a password. Those
lines go no further than this module. A cause is made of our own words and, at most, a status code.
"""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import apprise


class Cause(NamedTuple):
    words: str
    final: bool = False  # whether the mail server has refused a recipient for good
    partly_sent: bool = False  # whether it took the message for other recipients, such as those under cc


_SOME_REFUSED = re.compile(r"^SMTP recipient \S+ was refused: (\d{3}) ", re.MULTILINE)
_ALL_REFUSED = re.compile(r"^Socket Exception: \{.*: \(([45]\d\d), b", re.MULTILINE)
_CAUSES = (  # the first that is found counts, and {} stands for its code
    (r"CERTIFICATE_VERIFY_FAILED", "the server's certificate is not trusted, so nothing was sent to it"),
    (r"STARTTLS extension not supported", "the mail server does not offer STARTTLS, so nothing was sent to it"),
    (r"\[SSL[:\]]", "TLS failed; check the URL's scheme and port"),
    (r"Exception: \((53[045]), b|AUTH extension not supported", "the mail server refused the login"),
    (r"Exception: \(([45]\d\d), b", "the mail server answered {}"),
    (r"error=([1-5]\d\d)\b", "the server answered HTTP {}"),
    (r"timed out", "the server did not answer in time"),
    (r"Connection refused", "the server refused the connection"),
    (r"Failed to resolve|Name or service not known|name resolution", "the server's name was not found"),
    (r"unreachable|No route to host", "the network cannot reach the server"),
    (r"Connection (?:aborted|reset|unexpectedly closed)", "the server broke the connection"),
    (r"[Nn]o .*(?:recipients|targets|topics)", "the URL names no valid recipient"),
)
_UNKNOWN = "the cause is not one that can be logged safely; try the URL with `apprise -vv -b test URL`"


_by_thread: dict[int, list[logging.LogRecord]] = {}


def _intercept(record: logging.LogRecord) -> bool:
    """A filter that keeps a line for the thread that is sending, and lets no handler see it."""
    _by_thread.get(threading.get_ident(), []).append(record)
    return False


logging.getLogger(apprise.LOGGER_NAME).addFilter(_intercept)
logging.getLogger(apprise.LOGGER_NAME).setLevel(logging.DEBUG)
logging.getLogger(apprise.LOGGER_NAME).propagate = False  # for the loggers below it, whose lines pass no filter
logging.getLogger("urllib3").setLevel(logging.CRITICAL + 1)  # it too may quote a URL


@contextmanager
def overheard() -> Iterator[list[logging.LogRecord]]:
    """Yields a list that fills with what Apprise logs in this thread."""
    try:
        yield _by_thread.setdefault(threading.get_ident(), [])
    finally:
        del _by_thread[threading.get_ident()]


def cause_in(records: list[logging.LogRecord]) -> Cause:
    lines = ((record.levelno, record.getMessage()) for record in records)
    # Other lines repeat the push itself, in which a nurse's note could say anything.
    faults = "\n".join(line for level, line in lines if level >= logging.WARNING or "Exception: " in line[:20])
    if found := (some := _SOME_REFUSED.search(faults)) or _ALL_REFUSED.search(faults):
        return Cause(f"the mail server refused a recipient with {found[1]}", found[1] >= "500", bool(some))
    for pattern, words in _CAUSES:
        if found := re.search(pattern, faults):
            return Cause(words.format(*found.groups()))
    return Cause(_UNKNOWN)
