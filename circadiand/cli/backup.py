"""`circadiand backup`."""

from pathlib import Path
from typing import Annotated

import typer


def backup(
    config: Annotated[Path, typer.Option(metavar="FILE", help="A gateway's or a clinic's YAML configuration.")],
    output: Annotated[Path, typer.Option(metavar="PATH", help="The file to write, or a folder for it.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Copy the database, check the copy, and print its path. The daemon may keep running."""
    from circadiand.daemon.upkeep.backup import back_up
    from circadiand.daemon.upkeep.outline import state_of

    print(back_up(*state_of(config), output, force=force))
