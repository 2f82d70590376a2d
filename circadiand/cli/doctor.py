"""`circadiand doctor`."""

from pathlib import Path
from typing import Annotated

import typer

from circadiand.cli.scan import SECONDS, Seconds


def doctor(
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="The gateway's YAML configuration.")] = None,
    seconds: Seconds = SECONDS,
) -> None:
    """Check Bluetooth, the devices, the clock, the disk and the servers. Run it as the daemon's user."""
    import asyncio

    from circadiand.config.load import load_settings
    from circadiand.daemon.doctor.examine import examine

    checks = asyncio.run(examine(load_settings(config) if config else None, seconds))
    width = max(len(check.subject) for check in checks)
    for check in checks:
        print(f"{check.level:<4}  {check.subject:<{width}}  {check.text}")
    if any(check.level == "FAIL" for check in checks):
        raise typer.Exit(1)
