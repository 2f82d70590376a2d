"""`circadiand evaluate`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from circadiand.cli import inputs
from circadiand.errors import ConfigError

_FIGURES = ("sensitivity", "specificity", "agreement", "kappa")


@inputs.with_reader
def evaluate(
    reader: inputs.Reader,
    files: Annotated[
        list[Path],
        typer.Argument(help="A CSV with the columns person, file and labels; or, with --labels, one person's files."),
    ],
    timezone: inputs.Timezone,
    labels: Annotated[Path | None, typer.Option(metavar="FILE", help="That person's diary or PSG stages.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, with each person too.")] = False,
) -> None:
    """Compare each sleep scorer with diaries or PSG, and fit its thresholds leaving one person out."""
    from circadiand.analysis.studies import evaluation
    from circadiand.analysis.studies.labels import read_labels
    from circadiand.times import zone_named

    if labels is None and len(files) > 1:
        raise ConfigError("give one sheet that lists everyone's files, or one person's files with --labels")
    zone = zone_named(timezone)
    study = evaluation.read_study(files[0]) if labels is None else {"person": evaluation.Files(files, [labels])}
    people = {}
    for name, own in study.items():
        labelled = [
            read_labels(path, zone, reader.date_order.value if reader.date_order else None) for path in own.labels
        ]
        people[name] = evaluation.scored(reader.load(own.recordings, timezone), labelled, timezone, own.labels[0])
    if len(people) == 1:
        inputs.note("with one person nobody can be left out, so the fitted scorers are not tested")
    results = evaluation.evaluate(people)
    if as_json:
        print(json.dumps(results, allow_nan=False))
    else:
        _print(results)


def _print(results: dict[str, Any]) -> None:
    print(f"{'scorer':<22}{'epochs':>9}" + "".join(f"{figure:>13}" for figure in _FIGURES))
    for name, row in results["scorers"].items():
        print(f"{name:<22}{row['epochs']:>9}" + "".join(f"{_text(row[figure]):>13}" for figure in _FIGURES))
    fitted = ", ".join(f"{name} {_text(value)}" for name, value in results["thresholds"].items())
    print(f"\nThresholds fitted to everyone: {fitted}")


def _text(value: float | None) -> str:
    return "unknown" if value is None else f"{value:.3f}"
