"""`circadiand phase train`."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from circadiand.cli import inputs
from circadiand.errors import ConfigError
from circadiand.records import Reading

if TYPE_CHECKING:
    from circadiand.algorithms.phase.armax import Order
    from circadiand.algorithms.phase.signals import Input
    from circadiand.algorithms.phase.training import Training

app = typer.Typer(help="Models of melatonin onset (DLMO).", no_args_is_help=True, rich_markup_mode=None)


class LightChoice(StrEnum):
    RAW = "raw"
    LOG = "log"
    POWER = "power"


@app.command()
@inputs.with_reader
def train(
    reader: inputs.Reader,
    study: Annotated[Path, typer.Argument(help="A CSV with the columns person, file and dlmo.")],
    timezone: inputs.Timezone,
    output: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the model, as JSON.")],
    signals: Annotated[str, typer.Option("--inputs", metavar="NAME,...", help="Of rr, light, activity.")] = "rr,light",
    light_scale: Annotated[
        LightChoice, typer.Option(case_sensitive=False, help="How lux are compressed.")
    ] = LightChoice.POWER,
    light_clip: Annotated[float | None, typer.Option(metavar="LUX", help="Count brighter light as this.")] = None,
    order: Annotated[str | None, typer.Option(metavar="NA,NB,NC,NK", help="Use this order; do not search.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Train an ARMAX model on recordings with measured DLMO, and test it on each person left out."""
    from circadiand.algorithms.phase.signals import Preparation
    from circadiand.analysis.studies.phase_study import Study
    from circadiand.config.phase_model import save_phase_model
    from circadiand.times import zone_named

    def load(files: Sequence[Path], start: str | None) -> list[Reading]:
        return replace(reader, start=start or reader.start).load(files, timezone)

    if light_clip is not None and not 0 < light_clip < math.inf:
        raise ConfigError(f"--light-clip {light_clip:g}: give lux above 0, such as 1000")
    if output.suffix.lower() != ".json":  # which also keeps it from replacing the sheet or a recording
        raise ConfigError(f"--output {output}: give a name that ends in .json")
    preparation = Preparation(_signals(signals), light_scale.value, light_clip)
    training, figures = Study(
        study, zone_named(timezone), preparation, reader.date_order.value if reader.date_order else None
    ).train(load, inputs.note, None if order is None else _order(order))
    save_phase_model(training.model, output)
    if training.left_out.rms_minutes >= training.guessing_rms_minutes:
        inputs.note("this model does no better than giving everyone the mean DLMO; do not rely on it")
    if as_json:
        print(json.dumps(figures, allow_nan=False))
        return
    for session in figures["sessions"]:
        print(f"{session['person']:<12} {session['dlmo']}  {session['error_minutes']:+5.0f} min")
    _print_summary(training)
    print(f"Wrote {output}")


def _signals(text: str) -> "tuple[Input, ...]":
    from circadiand.algorithms.phase.signals import Input

    names = {name.strip().lower() for name in text.split(",")}
    if unknown := sorted(names - set(get_args(Input))):
        raise ConfigError(f"--inputs: there is no input {unknown[0]!r}; choose from {', '.join(get_args(Input))}")
    return tuple(name for name in get_args(Input) if name in names)


def _order(text: str) -> "Order":
    from circadiand.algorithms.phase.armax import Order
    from circadiand.algorithms.phase.model import LONGEST_DELAY_MINUTES, MOST_COEFFICIENTS

    if re.fullmatch(r"\d{1,4}(,\d{1,4}){3}", plain := text.replace(" ", "")):
        order = Order(*map(int, plain.split(",")))
        if min(order[:3]) >= 1 and max(order[:3]) <= MOST_COEFFICIENTS and order.nk <= LONGEST_DELAY_MINUTES:
            return order
    limits = f"three counts from 1 to {MOST_COEFFICIENTS} and a delay of up to {LONGEST_DELAY_MINUTES} minutes"
    raise ConfigError(f"--order {text}: write {limits}, such as 3,3,1,3")


def _print_summary(training: "Training") -> None:
    figures = training.left_out
    low, high = figures.limits_minutes
    order = ", ".join(f"{name} {value}" for name, value in training.order._asdict().items())
    print(f"\nPredicted less measured DLMO, leaving out each of {training.model.people} people ({order})")
    for name, value in {
        "bias": f"{figures.bias_minutes:+.0f} min",
        "SD": f"{figures.sd_minutes:.0f} min",
        "95% limits of agreement": f"{low:+.0f} to {high:+.0f} min",
        "mean absolute error": f"{figures.mean_absolute_minutes:.0f} min",
        "RMS error": f"{figures.rms_minutes:.0f} min",
        "RMS error with no model": f"{training.guessing_rms_minutes:.0f} min",
        "correlation": "unknown" if figures.correlation is None else f"{figures.correlation:.2f}",
    }.items():
        print(f"  {name:<25}{value}")
