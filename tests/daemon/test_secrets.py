"""No secret reaches a log or a published problem, even at the debug level and when servers repeat it."""

import asyncio
import base64
import logging
from contextlib import closing

import pytest
from pydantic import SecretStr

from circadiand.clinic.pushes.carrier import Carrier
from circadiand.config.clinic import ClinicSettings
from circadiand.config.load import load_settings
from circadiand.errors import ConfigError
from tests.support.home import until
from tests.support.mail import MailServer
from tests.support.pushing import running_clinic
from tests.support.servers import free_port

SECRET = "hunter2-Zq8"


@pytest.fixture
async def echo(caplog):
    """The port of a server that refuses, and quotes the request with its login decoded."""
    caplog.set_level(logging.DEBUG)
    replies = {"headers": b"", "count": 0}

    async def answer(reader, writer):
        request = await reader.readuntil(b"\r\n\r\n")
        login = next((line.split()[-1] for line in request.splitlines() if line.startswith(b"Authorization")), b"")
        body = base64.b64decode(login) + b" " + login + b" " + request
        writer.write(b"HTTP/1.1 401 No\r\nContent-Length: %d\r\n%b\r\n%b" % (len(body), replies["headers"], body))
        replies["count"] += 1
        await reader.read()
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        yield server.sockets[0].getsockname()[1], replies


async def test_a_gateway_whose_logins_are_refused(home, tmp_path, echo, mosquitto, caplog):
    influxdb = {"url": f"http://127.0.0.1:{echo[0]}", "username": "gw", "password": SECRET}
    home.open(
        {"driver": "folder", "path": tmp_path / "in"}, influxdb=influxdb, mqtt=mosquitto.settings | {"password": SECRET}
    )
    async with home.running():
        await until(lambda: "answered 401 gw:" in caplog.text and "Not authorized" in caplog.text, "both refusals")
    stored = b"".join(path.read_bytes() for path in home.state.iterdir()).decode("latin-1")
    for text in (caplog.text, str(await home.gateway.status()), stored):
        assert SECRET not in text
        assert base64.b64encode(f"gw:{SECRET}".encode()).decode() not in text


async def test_a_push_that_fails(echo, caplog):
    port, replies = echo
    replies["headers"] = b"not a header\r\n"  # of which urllib3 warns, with the URL
    for place, cause in ((port, "the server answered HTTP 401"), (free_port(), "the server refused the connection")):
        carrier = Carrier(SecretStr(f"json://user:{SECRET}@127.0.0.1:{place}/{SECRET}?-key={SECRET}"), "notify[0]")
        outcome = await asyncio.to_thread(carrier.send, "title", "body", good_news=False)
        assert (outcome.reached, outcome.cause) == (False, cause)
    with pytest.raises(ConfigError, match="notify") as refusal:
        Carrier(SecretStr(f"nonsense://user:{SECRET}@127.0.0.1"), "notify[0]")
    assert replies["count"] == 1
    assert SECRET not in caplog.text + str(refusal.value)


async def test_a_mail_server_that_quotes_the_password(caplog):
    caplog.set_level(logging.DEBUG)
    with closing(MailServer()) as server:
        carrier = Carrier(SecretStr(server.url("ward", login=f"clinic:{SECRET}")), "notify[0]")
        outcome = await asyncio.to_thread(carrier.send, "title", "body", good_news=False)
    assert (outcome.cause, SECRET in server.passwords) == ("the mail server refused the login", True)
    assert SECRET not in "".join(line.getMessage() for line in caplog.records if line.name != "mail.log")


async def test_a_clinic_whose_pushes_and_pings_are_refused(tmp_path, echo, mosquitto, caplog):
    place = f"user:{SECRET}@127.0.0.1:{echo[0]}/{SECRET}"
    keys = {"notify": [f"json://{place}"], "dead_mans_switch": f"http://{place}?key={SECRET}"}
    settings = ClinicSettings(state_dir=tmp_path, mqtt=mosquitto.login(None), **keys)
    async with running_clinic(settings) as clinic:
        await until(lambda: "dead_mans_switch: its server answered HTTP 401" in caplog.text, "the refused ping")
        await clinic.raises("p1")
        await until(lambda: "notify[0]: a push failed: the server answered HTTP 401" in caplog.text, "the refused push")
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("clinic.*")).decode("latin-1")
    assert SECRET not in caplog.text + stored


@pytest.mark.parametrize(
    "section",
    [
        f"influxdb: {{url: 'http://gw:{SECRET}@127.0.0.1'}}",
        f"influxdb: {{url: 'http://127.0.0.1?p={SECRET}'}}",
        f"mqtt: {{host: 'mqtt://gw:{SECRET}@127.0.0.1'}}",
        f"mqtt: {{host: 127.0.0.1, password: {SECRET}}}",
        f"mqtt: {{host: 127.0.0.1, username: gw, password: *{SECRET}}}",
    ],
)
def test_a_configuration_that_is_refused(tmp_path, section):
    config = tmp_path / "gateway.yaml"
    config.write_text(
        f"patient: {{id: p017, timezone: UTC}}\nstate_dir: s\ndevices: [{{driver: ibutton}}]\n{section}\n"
    )
    with pytest.raises(ConfigError, match="line 4") as refusal:
        load_settings(config)
    assert SECRET not in str(refusal.value)
