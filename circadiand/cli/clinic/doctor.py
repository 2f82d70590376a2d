"""`circadiand clinic doctor`."""

from typing import TYPE_CHECKING, Annotated

import typer

from circadiand.cli.clinic.shared import Config, settings_in

if TYPE_CHECKING:
    from circadiand.config.clinic import ClinicSettings
    from circadiand.daemon.doctor.result import Check


def doctor(
    context: typer.Context,
    config: Config = None,
    push: Annotated[bool, typer.Option("--push", help="Send a real test push to every URL.")] = False,
) -> None:
    """Check the stores, the broker, the certificates, the desk and the pushes. The clinic may keep running."""
    import asyncio

    checks = asyncio.run(_examine(settings_in(config or context.obj), push))
    width = max(len(check.subject) for check in checks)
    for check in checks:
        print(f"{check.level:<4}  {check.subject:<{width}}  {check.text}")
    if any(check.level == "FAIL" for check in checks):
        raise typer.Exit(1)


async def _examine(settings: "ClinicSettings", push: bool) -> list["Check"]:
    from asyncio import gather, to_thread

    from circadiand.clinic.pushes.rota import Rota
    from circadiand.clinic.upkeep import broker_checks, checks
    from circadiand.daemon.doctor import host, servers
    from circadiand.daemon.doctor.result import check

    contacts = Rota(settings).addresses.values()
    return await gather(
        check("configuration", to_thread(checks.configuration, settings)),
        check("daemon", to_thread(checks.daemon, settings)),
        check("stores", to_thread(checks.stores, settings)),
        check("disk", to_thread(checks.disk, settings)),
        check("clock", to_thread(host.clock, settings.timezone)),
        check("broker's login", broker_checks.login(settings)),
        check("broker's rights", broker_checks.rights(settings)),
        check("broker's certificate", broker_checks.broker_certificate(settings)),
        check("desk", checks.desk(settings)),
        check("desk's certificate", to_thread(broker_checks.desk_certificate, settings)),
        check("desk's accounts", to_thread(checks.desk_accounts, settings)),
        *([check("InfluxDB", servers.influxdb(settings.influxdb))] if settings.influxdb else ()),
        *(check(address.contact, to_thread(checks.contact, address, push=push)) for address in contacts),
        check("test alerts", to_thread(checks.tests, settings)),
    )
