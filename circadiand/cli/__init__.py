"""The command line: one module a command. Each imports its work late, so that `--help` is quick."""

import gc
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from circadiand import __version__
from circadiand.errors import CircadiandError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for found in pkgutil.iter_modules(__path__):
    module = import_module(f"{__name__}.{found.name}")
    if hasattr(module, "app"):
        app.add_typer(module.app, name=found.name)
    elif hasattr(module, found.name):
        app.command()(getattr(module, found.name))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"circadiand {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Monitor a patient's circadian rhythm. It supports decisions and is not a certified medical device."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny; more threads only spin
    # Where SciPy is installed, numba imports this just to see it, which costs 0.1 s and 25 MB.
    sys.modules["scipy.linalg.cython_blas"] = None  # type: ignore[assignment]
    gc.set_threshold(50_000)  # recordings are many small objects with no cycles; scanning them is wasted
    try:
        app(prog_name="circadiand")
    except CircadiandError as error:
        print(f"circadiand: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # spares the exit a last sweep through numba's objects
