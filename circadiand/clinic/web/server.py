"""Lists the desk's routes, and serves them until cancelled."""

import asyncio
import hashlib
import logging
import math
from importlib.resources import files

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

from circadiand.clinic.web import forms, guard, pages, sign_in
from circadiand.clinic.web.site import SITE, Site
from circadiand.errors import ConfigError
from circadiand.report.styles import figure_styles
from circadiand.sinks.base import Report

log = logging.getLogger(__name__)

_LARGEST_FORM_BYTES = 64 * 1024
_PATIENT = "/patients/{patient:[A-Za-z0-9_-]+}"
_ALERT = _PATIENT + "/alerts/{alert:[A-Za-z0-9_-]+}"
_SHUTDOWN_SECONDS = 1


async def application(site: Site, figures: CollectorRegistry | None = None) -> web.Application:
    async def metrics(_: web.Request) -> web.Response:
        text = generate_latest(figures or CollectorRegistry())
        return web.Response(body=text, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def healthz(_: web.Request) -> web.Response:
        failing = site.faults()
        return (
            web.Response(status=503, text=f"failing: {', '.join(failing)}\n") if failing else web.Response(text="ok\n")
        )

    own = files("circadiand.clinic.web") / "templates"
    style = figure_styles() + (own / "desk.css").read_text(encoding="utf-8")
    routes: dict[str, tuple[str, Handler | None, Handler | None]] = {  # by name: the path, then GET, then POST
        "ward": ("/", pages.ward, None),
        "patient": (_PATIENT, pages.patient, forms.change_patient),
        "alert": (_ALERT, pages.alert, forms.answer_alert),
        "numbered_alert": ("/alerts/{number:[0-9]{1,15}}", pages.numbered_alert, None),
        "outcomes": ("/outcomes", pages.outcomes_page, None),
        "outcomes_csv": ("/outcomes.csv", pages.outcomes_csv, None),
        "sign_in": ("/sign-in", sign_in.show, sign_in.sign_in),
        "sign_out": ("/sign-out", None, sign_in.sign_out),
        "healthz": ("/healthz", healthz, None),
        "metrics": ("/metrics", metrics, None),
        "style": ("/desk.css", _fixed(style, "text/css"), None),
        "icon": ("/icon.svg", _fixed((own / "icon.svg").read_text(encoding="utf-8"), "image/svg+xml"), None),
    }
    app = web.Application(middlewares=[guard.guard], client_max_size=_LARGEST_FORM_BYTES)
    for name, (path, get, post) in routes.items():
        resource = app.router.add_resource(site.root + path, name=name)
        for method, handler in (("GET", get), ("HEAD", get), ("POST", post)):
            if handler:
                resource.add_route(method, handler)
    if site.root:
        app.router.add_get(site.root, pages.ward)
    app[SITE], app[sign_in.ATTEMPTS] = site, sign_in.Attempts()
    app[guard.FORM_KEY] = await site.worker.transact(site.worker.store.accounts.form_key)
    app.on_response_prepare.append(guard.add_headers)
    return app


async def serve_desk(site: Site, report: Report, figures: CollectorRegistry | None = None) -> None:
    settings = site.web
    runner = web.AppRunner(await application(site, figures), access_log=None, shutdown_timeout=_SHUTDOWN_SECONDS)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.host, settings.port, ssl_context=settings.tls_context()).start()
        except OSError as error:
            raise ConfigError(f"the desk cannot listen on {settings.host}:{settings.port}: {error.strerror}") from None
        log.info("the desk is at %s", settings.address)
        if not settings.address.startswith("https:") and settings.host not in ("127.0.0.1", "::1", "localhost"):
            log.warning("the desk's passwords and pages cross the network unencrypted; give web.cert_file")
        report(None)
        site.studio.start()
        await asyncio.sleep(math.inf)
    finally:
        await runner.cleanup()


def _fixed(text: str, content_type: str) -> Handler:
    """Serves a file that browsers may keep, so long as they ask whether it has changed."""
    tag = f'"{hashlib.sha256(text.encode()).hexdigest()[:16]}"'

    async def handler(request: web.Request) -> web.Response:
        headers = {"ETag": tag, "Cache-Control": "no-cache"}
        if request.headers.get("If-None-Match") == tag:
            return web.Response(status=304, headers=headers)
        return web.Response(text=text, content_type=content_type, headers=headers)

    return handler
