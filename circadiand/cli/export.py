"""`circadiand export`."""

import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from circadiand.cli.run import GatewayConfig


class Table(StrEnum):
    """Each name is that of a measurement."""

    epoch = "epochs"
    hour = "hours"
    day = "days"
    state = "states"
    alert = "alerts"
    course = "courses"


def export(
    config: GatewayConfig,
    table: Annotated[Table, typer.Argument(help="Which results.")] = Table.epoch,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="By default, standard output.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a gateway's stored results as CSV, whether or not it is running."""
    from circadiand.daemon.upkeep.export import write_csv
    from circadiand.daemon.upkeep.outline import load_outline
    from circadiand.store.files import new_file, refuse_state_file
    from circadiand.store.store import read_store
    from circadiand.times import BEFORE_ALL_TIME

    state_dir = load_outline(config).state_dir
    with read_store(state_dir) as store:
        if store.journal.is_behind(time.time()):
            print("circadiand: some readings are not scored yet, so results may be missing or change", file=sys.stderr)
        if store.results.pruned_before(table.name) > BEFORE_ALL_TIME:
            print(f"circadiand: {table} older than retention.epochs_days have been pruned", file=sys.stderr)
        if output is None:
            write_csv(store, table.name, sys.stdout)
            return
        refuse_state_file(output, state_dir)
        with new_file(output, force=force) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            rows = write_csv(store, table.name, file)
    print(f"Wrote {rows} rows to {output}.", file=sys.stderr)
