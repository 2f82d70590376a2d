"""A real Mosquitto, under the configuration that `clinic init` writes."""

import asyncio

import pytest

from circadiand.clinic.broker import accounts, credentials
from circadiand.errors import DeliveryError
from circadiand.sinks.mqtt_client import session
from tests.support.hospital import edit, is_admitted


@pytest.fixture
def settings(founded):
    founded.broker.start()
    return founded.settings


async def granted(settings, patient, password="first", replace=False):
    assert await credentials.grant(settings, patient, password, replace=replace)
    return type(settings.mqtt)(**settings.mqtt.model_dump() | {"username": patient, "password": password})


async def retained(settings):
    """What a clinic that connects is sent. A second subscription is answered only after all of that."""
    async with session(settings.mqtt, "clinic") as client:
        await client.subscribe([(f"circadiand/+/{channel}", 0) for channel in accounts.FROM_GATEWAY])
        await client.subscribe("circadiand/nobody/status")
        return sorted([(await anext(client.messages)).topic.value for _ in range(len(client.messages))])


async def test_a_gateway_can_use_its_own_topics_and_no_others(settings):
    async with session(await granted(settings, "p017"), "any") as client, session(settings.mqtt, "any") as clinic:
        await clinic.subscribe([(f"circadiand/+/{channel}", 1) for channel in accounts.FROM_GATEWAY])
        for channel in accounts.FROM_GATEWAY:
            assert await client.deliver(f"circadiand/p017/{channel}", "x") is None
            assert "refused" in await client.deliver(f"circadiand/p018/{channel}", "x")
        for name in ("circadiand/p017/receipts", "circadiand/p017/commands", accounts.CONTROL_TOPIC):
            assert "refused" in await client.deliver(name, "x")
        others = ["#", "circadiand/+/commands", "circadiand/p018/commands", "$SYS/#", accounts.RESPONSE_TOPIC]
        assert all(verdict.is_failure for verdict in await client.subscribe([(name, 1) for name in others]))
        for channel in accounts.TO_GATEWAY:
            await client.subscribe(f"circadiand/p017/{channel}", 1)
            await clinic.deliver(f"circadiand/p017/{channel}", channel)
            assert (await asyncio.wait_for(anext(client.messages), 30)).payload == channel.encode()


async def test_suspending_drops_the_connection_and_outlasts_a_restart_until_it_is_undone(founded, settings):
    login = await granted(settings, "p017")

    async def be_suspended():
        async with session(login, "any") as client:
            await credentials.suspend(settings, "p017")
            await asyncio.wait_for(anext(client.messages), 30)

    with pytest.raises(DeliveryError, match="Disconnected"):
        await be_suspended()
    await credentials.suspend(settings, "p017")
    founded.broker.stop()
    founded.broker.start()
    assert not await is_admitted(login)
    for _ in range(2):
        await credentials.reinstate(settings, "p017")
        assert await is_admitted(login)


async def test_removing_leaves_nothing_of_the_patient_and_all_of_the_others(founded, settings):
    logins = [await granted(settings, patient) for patient in ("p017", "p018")]
    for login in logins:
        async with session(login, "any") as client:
            for channel in ("status", "alerts"):
                await client.deliver(f"circadiand/{login.username}/{channel}", "x", retain=True)
    assert len(await retained(settings)) == 4
    for _ in range(2):
        await credentials.remove(settings, "p017")
    await credentials.reinstate(settings, "p017")
    assert [await is_admitted(login) for login in logins] == [False, True]
    assert await retained(settings) == ["circadiand/p018/alerts", "circadiand/p018/status"]
    founded.broker.stop()
    written = founded.broker.log + "".join(path.read_text() for path in founded.broker_dir.iterdir())
    assert ("p017" in written, "p018" in written) == (False, True)


async def test_a_second_grant_changes_nothing_unless_it_replaces_the_first(settings):
    first = await granted(settings, "p017")
    assert not await credentials.grant(settings, "p017", "second", replace=False)
    assert await is_admitted(first)
    second = await granted(settings, "p017", "second", replace=True)
    assert (await is_admitted(first), await is_admitted(second)) == (False, True)


async def test_changes_at_the_same_time_all_take_effect(founded, settings):
    patients = [f"p{number}" for number in range(8)]
    await asyncio.gather(*(granted(settings, patient) for patient in patients))
    await asyncio.gather(*(credentials.remove(settings, patient) for patient in patients[4:]))
    assert founded.accounts == [accounts.CLINIC, accounts.ADMIN, *patients[:4]]


async def test_a_change_that_the_broker_cannot_save_is_an_error_until_it_is_saved(founded, settings):
    await granted(settings, "p017")
    file = founded.broker_dir / accounts.FILE_NAME
    founded.broker_dir.chmod(0o555)
    file.chmod(0o400)
    with pytest.raises(DeliveryError, match="cannot save its accounts"):
        await credentials.remove(settings, "p017")
    founded.broker_dir.chmod(0o755)
    file.chmod(0o600)
    assert "p017" in founded.accounts
    await credentials.remove(settings, "p017")
    assert "p017" not in founded.accounts


async def test_nothing_is_changed_on_a_disk_that_is_nearly_full(founded, settings, monkeypatch):
    monkeypatch.setattr(credentials, "_LEAST_FREE_BYTES", 2**60)
    with pytest.raises(DeliveryError, match="nearly full"):
        await granted(settings, "p017")
    assert "p017" not in founded.accounts


async def test_each_failure_names_its_cause(founded, settings):
    with pytest.raises(DeliveryError, match="is no patient's id"):
        await credentials.remove(settings, accounts.CLINIC)
    edit(founded.config, broker={"admin_password": "wrong"})
    with pytest.raises(DeliveryError, match="Not authorized"):
        await credentials.suspend(founded.settings, "p017")
    edit(founded.config, broker={"admin_password": None})
    assert (credentials.is_managed(settings), credentials.is_managed(founded.settings)) == (True, False)
    with pytest.raises(DeliveryError, match="kept by hand"):
        await credentials.suspend(founded.settings, "p017")
    founded.broker.stop()
    with pytest.raises(DeliveryError, match="no connection to the broker"):
        await credentials.suspend(settings, "p017")
