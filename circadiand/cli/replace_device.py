"""`circadiand replace-device`."""

from pathlib import Path
from typing import Annotated

import typer

from circadiand.cli.run import GatewayConfig


def replace_device(
    config: GatewayConfig,
    name: Annotated[str | None, typer.Argument(help="The device that is replaced, if there are several.")] = None,
    address: Annotated[str | None, typer.Option(help="The new logger's Bluetooth address.")] = None,
    button: Annotated[str | None, typer.Option("--id", help="The new iButton's id.")] = None,
    driver: Annotated[str | None, typer.Option(help="The new logger's driver, if it is of another make.")] = None,
    path: Annotated[Path | None, typer.Option(help="Its watched folder, or where an Axivity is mounted.")] = None,
    site: Annotated[str | None, typer.Option(help="Where it is worn, if that changes.")] = None,
    since: Annotated[str | None, typer.Option(help="When the patient put it on. By default, now.")] = None,
) -> None:
    """Put a new logger in the place of an old one, keeping the history, and say what becomes of the baseline."""
    from circadiand.daemon.upkeep import replace

    keys = {"driver": driver, "address": address, "id": button, "path": path and path.absolute(), "site": site}
    given = {key: str(value) for key, value in (keys | {"since": since}).items() if value is not None}
    print(*filter(None, replace.replace_device(config, name, given)), sep="\n")
