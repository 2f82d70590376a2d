"""Stands before every route: finds out who is asking, refuses forged forms, and turns errors into pages.

A route needs a sign-in unless it is listed in `_PUBLIC`, so one that is added later is private by default.

Each browser gets a random cookie, and each form carries a signature of that cookie and the person's name. Another site
can make the browser send the cookie, but cannot make the signature.
"""

import hmac
import logging
import secrets
import time
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlencode, urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from circadiand.clinic.web.site import SITE, VISITOR, Visitor
from circadiand.errors import StoreError

log = logging.getLogger(__name__)

SIGN_IN_COOKIE, _BROWSER_COOKIE = "circadiand_sign_in", "circadiand_browser"
FORM_KEY = web.AppKey("form key", bytes)
_ANONYMOUS = ("style", "icon", "healthz", "metrics")  # these answer without the store, which may be what is failing
_PUBLIC = (*_ANONYMOUS, "sign_in")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; frame-ancestors 'none'; "
        "base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",  # a ward's computer is shared, and its Back button must show nothing after sign-out
}
_EXPLANATIONS = {
    400: "That request could not be read.",
    403: "That form is out of date, or did not come from this site. Nothing was changed. Reload it and try again.",
    404: "There is no such page, patient or alert here.",
    413: "That was too long to accept. Nothing was changed.",
}


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    route, site = request.match_info.route.name, request.app[SITE]
    if route in _ANONYMOUS:
        return await handler(request)
    browser = request.cookies.get(_BROWSER_COOKIE) or secrets.token_urlsafe(16)
    request[VISITOR] = Visitor(None, "")
    try:
        request[VISITOR] = visitor = await _identify(request, browser)
        if visitor.name is None and route not in _PUBLIC:
            query = {"next": request.raw_path} | ({"unsaved": "1"} if request.method == "POST" else {})
            return see_other(f"{site.root}/sign-in?{urlencode(query)}")
        if request.method not in ("GET", "HEAD"):
            await _refuse_forgery(request, visitor)
        response = await handler(request)
    except web.HTTPClientError as error:
        explanation = _EXPLANATIONS.get(error.status, error.reason)
        response = await site.page(request, "error", error.status, error=explanation)
    except StoreError as error:
        log.warning("a page failed: %s", error)
        explanation = (
            "The clinic's database cannot be used, so this may not have worked. Please tell its administrator."
        )
        response = await site.page(request, "error", 503, error=explanation)
    if browser != request.cookies.get(_BROWSER_COOKIE):
        set_cookie(request, response, _BROWSER_COOKIE, browser)
    return response


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers["Server"] = "circadiand"
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


def see_other(location: str) -> web.Response:
    return web.Response(status=303, headers={"Location": location})


def set_cookie(
    request: web.Request, response: web.StreamResponse, name: str, value: str, age: int | None = None
) -> None:
    site = request.app[SITE]
    public = urlsplit(site.web.address)
    behind_tls = public.scheme == "https" and (request.host == public.netloc or "X-Forwarded-For" in request.headers)
    secure = request.secure or behind_tls or request.headers.get("X-Forwarded-Proto") == "https"
    # With SameSite=Strict, the link in a push would always lead to the sign-in page.
    response.set_cookie(name, value, max_age=age, path=site.root or "/", httponly=True, samesite="Lax", secure=secure)


async def form_of(request: web.Request) -> dict[str, str]:
    if request.content_type == "multipart/form-data":  # no page sends it, and aiohttp would spool it to disk
        raise web.HTTPBadRequest
    try:
        return {name: str(value) for name, value in (await request.post()).items()}
    except (ValueError, LookupError):
        raise web.HTTPBadRequest from None


def address_of(request: web.Request) -> str:
    """The browser's address. A proxy adds it to the end of X-Forwarded-For; the rest may be made up."""
    forwarded = ",".join(request.headers.getall("X-Forwarded-For", ())).rpartition(",")[2].strip()
    if _is_from_proxy(request):
        with suppress(ValueError):
            return str(ip_address(forwarded))
    return str(request.remote)


def _is_from_proxy(request: web.Request) -> bool:
    proxy = request.app[SITE].web.proxy
    return bool(proxy and request.remote and any(ip_address(request.remote) in net for net in proxy.addresses))


def _named_by_proxy(request: web.Request) -> str | None:
    proxy = request.app[SITE].web.proxy
    if not (proxy and proxy.user_header and _is_from_proxy(request)):
        return None
    # Two values mean that the proxy has added its own to one that the browser made up.
    names = request.headers.getall(proxy.user_header, ())
    return names[0] if len(names) == 1 and 0 < len(names[0]) <= 200 and names[0].isprintable() else None


async def _identify(request: web.Request, browser: str) -> Visitor:
    name = vouched = _named_by_proxy(request)
    if not name and (token := request.cookies.get(SIGN_IN_COOKIE)):
        name = await request.app[SITE].read(lambda store: store.accounts.holder_of(token, time.time()))
    signed = f"{browser}\n{name or ''}".encode(errors="replace")
    return Visitor(name, hmac.new(request.app[FORM_KEY], signed, "sha256").hexdigest(), by_proxy=bool(vouched))


async def _refuse_forgery(request: web.Request, visitor: Visitor) -> None:
    token = (await form_of(request)).get("csrf_token", "")
    # Another host of the hospital's domain could plant the cookie, but browsers say when a form came from one.
    foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    if foreign or not hmac.compare_digest(token.encode(errors="replace"), visitor.form_token.encode()):
        raise web.HTTPForbidden
