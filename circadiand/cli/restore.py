"""`circadiand restore`."""

from pathlib import Path
from typing import Annotated

import typer

from circadiand.cli.run import GatewayConfig
from circadiand.errors import ConfigError


def restore(config: GatewayConfig, backup: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")]) -> None:
    """Merge a backup into a gateway's store, keeping all that is newer. Stop the daemon first."""
    from circadiand.config.load import load
    from circadiand.daemon.upkeep.outline import PatientOutline, state_of
    from circadiand.daemon.upkeep.restore import restore_backup

    if state_of(config)[1] == "clinic":
        raise ConfigError(f"{config} is a clinic's; use `circadiand clinic restore`")
    readings, set_aside = restore_backup(load(config, PatientOutline), backup)
    if set_aside:
        print(f"The store was damaged, and is now in {set_aside}.")
    print(f"Merged {readings} readings. The daemon scores everything again when it starts.")
