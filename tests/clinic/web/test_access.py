"""Who may see and change what."""

import re
import sqlite3
import time
from contextlib import closing

import pytest

from circadiand.clinic.store import FILE_NAME
from circadiand.clinic.web.sign_in import Attempts
from tests.support.daemon import circadiand
from tests.support.desk import NURSE, open_desk, password_hash
from tests.support.servers import PASSWORD

PATIENT, SECRET = "secret17", "A finding that no stranger may read."
EVERY_ACTION = [
    {"action": action, "note": "x", "start": "2026-01-05", "reason": "x", "confirm": PATIENT}
    for action in (
        "acknowledge",
        "note",
        "snooze:1",
        "close:called",
        "course",
        "reset_baseline",
        "exclude",
        "discharge",
    )
]


def contents(folder):
    """The whole store, but for the record of views."""
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        return [line for line in db.iterdump() if not re.match(r"""INSERT INTO "audit" .*'view'""", line)]


def every_path(visit):
    visit.hears(PATIENT, ri=0.4321)
    alert = visit.raises(PATIENT, "rhythm_decline", summary=SECRET).rpartition("/")[2]
    paths = [
        part.canonical.format(patient=PATIENT, alert=alert, number=1) for part in visit.client.app.router.resources()
    ]
    assert {"/", f"/patients/{PATIENT}", "/healthz"} < set(paths)
    return paths


async def test_without_a_sign_in_no_route_tells_or_changes_anything(stranger, tmp_path):
    paths, token = every_path(stranger), await stranger.token()
    before, public = contents(tmp_path), set()
    for path in paths:
        for method in ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"):
            for fields in EVERY_ACTION if method == "POST" and path != "/sign-in" else EVERY_ACTION[:1]:
                options = {"params": fields, "data": fields | {"csrf_token": token}, "allow_redirects": False}
                response = await stranger.client.request(method, path, **options)
                body = await response.text()
                assert not any(secret in body for secret in (PATIENT, SECRET, "0.43")), (method, path)
                assert "default-src 'none'" in response.headers["Content-Security-Policy"]
                if response.status == 303:
                    assert response.headers["Location"].startswith("/sign-in?")
                else:
                    public.add(path)
    assert public == {"/sign-in", "/healthz", "/metrics", "/desk.css", "/icon.svg"}
    assert contents(tmp_path) == before


async def test_opening_a_link_changes_nothing_but_is_audited(nurse, tmp_path):
    paths, token = every_path(nurse), await nurse.token()
    before = contents(tmp_path)
    for path in paths:
        for fields in EVERY_ACTION:
            response = await nurse.get(path, params=fields | {"csrf_token": token})
            assert response.status == (405 if path == "/sign-out" else 200)
    assert contents(tmp_path) == before
    seen = {(deed.by, deed.detail) for deed in nurse.store.audit.find(PATIENT)}
    assert seen == {(NURSE, "patient"), (NURSE, "alert")}


async def test_a_forged_form_changes_nothing(stranger, tmp_path):
    paths, strangers_token = every_path(stranger), await stranger.token()
    await stranger.sign_in()
    before = contents(tmp_path)
    for path in paths:
        for token in ("", "é", strangers_token):
            response = await stranger.post(path, action="acknowledge", csrf_token=token)
            assert response.status in (403, 405)
        assert (await stranger.post(path, {"Sec-Fetch-Site": "same-site"}, action="acknowledge")).status in (403, 405)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/outcomes?days=7", "/outcomes?days=7"), ("//127.0.0.1:1/x", "/"), ("/%5C127.0.0.1:1", "/"), ("/sign-out", "/")],
)
async def test_signing_in_leads_only_to_this_sites_pages(stranger, wanted, reached):
    response = await stranger.sign_in(f" {NURSE.title()} ", path=f"/sign-in?next={wanted}")
    assert (response.status, response.history[0].headers["Location"]) == (200, reached)
    cookie = response.history[0].cookies["circadiand_sign_in"]
    assert (cookie["httponly"], cookie["samesite"], cookie["secure"]) == (True, "Lax", "")


@pytest.mark.parametrize("ending", ["sign out", "new password", "removal", "time"])
async def test_a_sign_in_ends(nurse, monkeypatch, ending):
    cookies = nurse.client.session.cookie_jar.filter_cookies(nurse.client.make_url("/"))
    if ending == "sign out":
        await nurse.post("/sign-out")
    elif ending == "new password":
        nurse.staff(lambda staff: staff.change_password(NURSE, password_hash(), "admin"))
    elif ending == "removal":
        nurse.staff(lambda staff: staff.remove_account(NURSE, "admin"))
    else:
        later = time.time() + 12 * 3600
        monkeypatch.setattr(time, "time", lambda: later)
    kept = {"circadiand_sign_in": cookies["circadiand_sign_in"].value}
    assert (await nurse.get("/", cookies=kept, allow_redirects=False)).status == 303


async def test_guessing_is_stopped_and_a_mistyped_name_is_not_recorded(stranger):
    assert (await stranger.sign_in(PASSWORD, "")).status == 401
    assert [(await stranger.sign_in(password=f"guess {n}")).status for n in range(6)] == [401] * 5 + [429]
    assert (await stranger.sign_in(headers={"X-Forwarded-For": "192.0.2.1"})).status == 429
    assert [(deed.by, deed.action) for deed in stranger.store.audit.find()] == [(NURSE, "failed_sign_in")] * 5


def test_the_limits_on_guesses_hold_across_addresses_and_names_and_then_lapse():
    attempts = Attempts()
    assert sum(attempts.begin("anna", f"address {n // 5}", 0) for n in range(99)) == 30
    assert sum(attempts.begin(f"name {n}", "one", 0) for n in range(199)) == 100
    assert attempts.begin("ben", "another", 0)
    assert attempts.begin("anna", "one", 15 * 60)


@pytest.mark.parametrize(
    ("proxy", "names", "believed"),
    [
        (None, ["sso.nurse"], False),
        ({"addresses": ["127.0.0.1"]}, ["sso.nurse"], False),
        ({"addresses": ["192.0.2.0/24"], "user_header": "X-Forwarded-User"}, ["sso.nurse"], False),
        ({"addresses": ["127.0.0.1"], "user_header": "X-Forwarded-User"}, ["made.up", "sso.nurse"], False),
        ({"addresses": ["127.0.0.1"], "user_header": "X-Forwarded-User"}, ["sso.nurse"], True),
    ],
)
async def test_a_proxys_name_for_the_visitor_is_believed_only_if_configured(tmp_path, proxy, names, believed):
    async with open_desk(tmp_path, proxy=proxy) as visit:
        response = await visit.get("/", headers=[("X-Forwarded-User", name) for name in names], allow_redirects=False)
        assert response.status == (200 if believed else 303)
        assert [deed.by for deed in visit.store.audit.find()] == ["sso.nurse"] * believed


async def test_behind_a_proxy_links_keep_its_path_and_cookies_need_tls(tmp_path):
    async with open_desk(tmp_path, url="https://hospital.example/rhythm/") as visit:
        response = await visit.get("/sign-in", headers={"X-Forwarded-Proto": "https"})
        assert response.cookies["circadiand_browser"]["secure"]
        visit.client.session.cookie_jar.clear()
        path = visit.raises("p017", "not_worn")
        await visit.sign_in()
        links = re.findall(r'(?:href|action|src)="([^#?][^"]*)"', await (await visit.get(path)).text())
        assert {link.split("/")[1] for link in links} == {"rhythm"}


async def test_healthz_names_what_fails(tmp_path):
    faults = []
    async with open_desk(tmp_path, lambda: faults) as visit:
        assert await visit.text("/healthz") == "ok"
        faults.append("mqtt")
        response = await visit.get("/healthz")
        assert (response.status, await response.text()) == (503, "failing: mqtt\n")


async def test_an_account_from_the_command_line_signs_in(stranger, tmp_path):
    config, secret = tmp_path / "clinic.yaml", tmp_path / "password"
    config.write_text("state_dir: .\nmqtt: {host: 127.0.0.1}\nnotify: [x]\n")

    def add(name):
        return circadiand("clinic", "user", "add", name, "--password-file", secret, "--config", config)

    secret.write_text("short\n")
    assert "8 to 256 characters" in add("ben").stderr
    secret.write_text("cafe\N{COMBINING ACUTE ACCENT} au lait\r\n", encoding="utf-16")
    assert add("ben").returncode == 0
    assert "already" in add("Ben").stderr
    assert (await stranger.sign_in("ben", "caf\N{LATIN SMALL LETTER E WITH ACUTE} au lait")).status == 200
    assert stranger.store.accounts.find("ben")[1].startswith("$argon2id$")
