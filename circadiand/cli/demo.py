"""`circadiand demo`."""

from typing import Annotated

import typer


def demo(seed: Annotated[int, typer.Option(min=0, help="Another seed draws another patient.")] = 0) -> None:
    """Follow a simulated patient through a treatment course. Needs no server and leaves no files."""
    import asyncio
    import logging

    from rich.console import Console
    from rich.progress import Progress

    from circadiand.cli.tables import print_days
    from circadiand.demo import run_demo
    from circadiand.simulation import DAYS

    logging.basicConfig(level=logging.ERROR)  # the alerts are printed below
    with Progress(console=Console(stderr=True)) as progress:
        bar = progress.add_task("Monitoring", total=DAYS)
        outcome = asyncio.run(run_demo(seed, on_day=lambda: progress.advance(bar)))
    print("A simulated patient, drawn from a model. The Rhythm Index (RI) is 1 for rest at")
    print("the same hours every day, and 0 for rest at no particular time.")
    print_days(outcome.days, outcome.alerts, outcome.phases)
