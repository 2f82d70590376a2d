"""Signs people in and out, and limits how fast passwords can be guessed."""

import asyncio
import logging
import re
import time
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor

from aiohttp import web

from circadiand.clinic import passwords
from circadiand.clinic.audit import Deed
from circadiand.clinic.web.guard import SIGN_IN_COOKIE, address_of, form_of, see_other, set_cookie
from circadiand.clinic.web.site import SITE, VISITOR, Site
from circadiand.times import HOUR, MINUTE

log = logging.getLogger(__name__)

_WINDOW_MINUTES = 15
# The failures allowed in that time. The lowest limit is for one name from one address, so that a stranger's guesses
# elsewhere do not soon lock a nurse out. A whole ward may share an address.
_MOST_FOR_BOTH, _MOST_FOR_A_NAME, _MOST_FOR_AN_ADDRESS = 5, 30, 100
_MOST_WAITING = 20  # passwords waiting to be checked
_HASHING = ThreadPoolExecutor(1, thread_name_prefix="passwords")  # one at a time, since each takes 64 MB


class Attempts:
    """The recent sign-ins that failed or are still being checked. A restart forgets them."""

    def __init__(self) -> None:
        self.waiting = 0
        self._recent: deque[tuple[float, str, str]] = deque()

    def begin(self, name: str, address: str, now: float) -> bool:
        """Returns whether another attempt is allowed, and counts it if so."""
        while self._recent and self._recent[0][0] <= now - _WINDOW_MINUTES * MINUTE:
            self._recent.popleft()
        same = Counter((earlier == name, place == address) for _, earlier, place in self._recent)
        allowed = (
            same[True, True] < _MOST_FOR_BOTH
            and same[True, True] + same[True, False] < _MOST_FOR_A_NAME
            and same[True, True] + same[False, True] < _MOST_FOR_AN_ADDRESS
        )
        if allowed:
            self._recent.append((now, name, address))
        return allowed

    def forgive(self, name: str, address: str) -> None:
        self._recent = deque(attempt for attempt in self._recent if attempt[1:] != (name, address))


ATTEMPTS = web.AppKey("attempts", Attempts)


async def show(request: web.Request) -> web.Response:
    if request[VISITOR].name:
        return see_other(_destination(request))
    unsaved = "Your sign-in had ended, so what you sent was not saved. Sign in, and send it again."
    return await _form(request, error=unsaved if "unsaved" in request.query else None)


async def sign_in(request: web.Request) -> web.Response:
    site, attempts, form = request.app[SITE], request.app[ATTEMPTS], await form_of(request)
    name, address = form.get("username", "").strip()[:100], address_of(request)
    if attempts.waiting >= _MOST_WAITING or not attempts.begin(name.lower(), address, time.monotonic()):
        return await _form(request, 429, f"There have been too many attempts. Wait {_WINDOW_MINUTES} minutes.", name)
    attempts.waiting += 1
    try:
        account = await site.read(lambda store: store.accounts.find(name)) if name.isprintable() else None
        loop, password = asyncio.get_running_loop(), form.get("password", "")
        right = await loop.run_in_executor(_HASHING, passwords.matches, password, account[1] if account else None)
    finally:
        attempts.waiting -= 1
    # An unknown name is recorded nowhere, because it may be a password that was typed into the wrong box.
    token = await site.worker.transact(_admit, site, account, right, address) if account else None
    if not token:
        log.warning("a sign-in from %s failed", address)
        return await _form(request, 401, "The name or the password is wrong.", name)
    attempts.forgive(name.lower(), address)
    response = see_other(_destination(request))
    set_cookie(request, response, SIGN_IN_COOKIE, token, int(site.web.sign_in_hours * HOUR))
    return response


async def sign_out(request: web.Request) -> web.Response:
    site = request.app[SITE]

    def forget() -> None:
        site.worker.store.accounts.sign_out(request.cookies.get(SIGN_IN_COOKIE, ""))
        site.worker.store.audit.record(Deed(time.time(), str(request[VISITOR].name), "sign_out"))

    await site.worker.transact(forget)
    response = see_other(f"{site.root}/sign-in")
    set_cookie(request, response, SIGN_IN_COOKIE, "", 0)
    return response


def _admit(site: Site, account: tuple[str, str], right: bool, address: str) -> str | None:
    store, name, now = site.worker.store, account[0], time.time()
    right = right and store.accounts.find(name) == account  # it may have been changed while the hash was computed
    store.audit.record(Deed(now, name, "sign_in" if right else "failed_sign_in", detail=address))
    return store.accounts.sign_in(name, now, site.web.sign_in_hours * HOUR) if right else None


async def _form(request: web.Request, status: int = 200, error: str | None = None, name: str = "") -> web.Response:
    return await request.app[SITE].page(request, "sign_in", status, error=error, name=name, next=_destination(request))


def _destination(request: web.Request) -> str:
    """The page that was asked for before signing in. It can only be one of this site's."""
    root, wanted = request.app[SITE].root, request.query.get("next", "")
    ours = re.fullmatch(rf"{re.escape(root)}(/[\w.-]+)+(\?[\w=&%+.-]*)?", wanted, re.ASCII)
    return wanted if ours and not wanted.endswith("/sign-out") else f"{root}/"
