"""`circadiand scan`."""

import json
import sys
from typing import Annotated

import typer

Seconds = Annotated[float, typer.Option(min=0.1, max=120, help="How long to listen for Bluetooth devices.")]
SECONDS = 5.0  # how long to listen for Bluetooth devices by default


def scan(
    seconds: Seconds = SECONDS,
    owserver_port: Annotated[int, typer.Option(min=1, max=65535, help="Of the owserver on this machine.")] = 4304,
) -> None:
    """List the wearables that are near or docked, as YAML to paste into the configuration."""
    import asyncio

    from circadiand.daemon.setup.discovery import discover

    found, notes = asyncio.run(discover(seconds, owserver_port))
    for note in notes:
        print(note, file=sys.stderr)
    if not found:
        print("No device was found.", file=sys.stderr)
        raise typer.Exit(1)
    print("devices:")
    for device in found:
        print(f"  # {device.description}" + (f"; {device.advice}" if device.advice else ""))
        print("  - " + "\n    ".join(f"{key}: {json.dumps(value)}" for key, value in device.keys.items()))
