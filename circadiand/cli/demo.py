"""`circadiand demo`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from circadiand.errors import ConfigError

_STEM = "circadiand-demo"


def demo(
    seed: Annotated[int, typer.Option(min=0, help="Another seed draws another patient.")] = 0,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=f"For the report. By default {_STEM}.html, or the next free name."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace --output even if it is no report.")] = False,
    ward: Annotated[bool, typer.Option("--ward", help="Serve the desk for a dozen simulated patients.")] = False,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="For --ward. By default, a free one.")] = None,
) -> None:
    """Follow a simulated patient through a treatment course, and write their report. Needs no server."""
    if (output or force) if ward else port:
        raise ConfigError("--port goes with --ward, and --output and --force go without it")
    if ward:
        _serve_ward(seed, port)
    else:
        _write_report(seed, output, force=force)


def _serve_ward(seed: int, port: int | None) -> None:
    import asyncio
    import logging

    from rich.console import Console
    from rich.progress import track

    from circadiand.daemon.demo.stories import STORIES, lived
    from circadiand.daemon.demo.ward import serve_ward

    def announce(address: str, name: str, password: str) -> None:
        print(f"The simulated ward is at {address}/\nName: {name}\nPassword: {password}")
        print("Ctrl-C stops it, and nothing is kept.", flush=True)

    logging.basicConfig(level=logging.ERROR)
    lives = track(lived(STORIES, seed), "Scoring patients", len(STORIES), console=Console(stderr=True))
    asyncio.run(serve_ward(list(lives), port, announce))


def _write_report(seed: int, output: Path | None, *, force: bool) -> None:
    import asyncio
    import logging
    import tempfile

    from rich.console import Console
    from rich.progress import Progress

    from circadiand.cli.tables import print_days
    from circadiand.daemon.demo.patient import DAYS
    from circadiand.daemon.demo.run import run_demo
    from circadiand.report.output import report_file, unused_name
    from circadiand.report.page import render

    logging.basicConfig(level=logging.ERROR)  # the alerts are printed below
    if output is None:
        output = unused_name(Path() if os.access(".", os.W_OK) else Path(tempfile.gettempdir()), _STEM)
    with report_file(output, force=force) as write, Progress(console=Console(stderr=True)) as progress:
        bar = progress.add_task("Monitoring", total=DAYS)
        outcome = asyncio.run(run_demo(seed, on_day=lambda: progress.advance(bar)))
        write(render(outcome.case))
    print("A simulated patient, drawn from a model. The Rhythm Index (RI) is 1 for rest at")
    print("the same hours every day, and 0 for rest at no particular time.")
    print_days(outcome.days, outcome.alerts, outcome.phases)
    print("The report, to open in a browser:", flush=True)
    typer.echo(os.fsencode(output.absolute()))
