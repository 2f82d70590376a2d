"""Renders a `Case` as one HTML page, by passing its verdict, tiles and figures to the templates."""

import hashlib
from base64 import b64encode
from functools import partial
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from circadiand import __version__
from circadiand.analysis import Analysis
from circadiand.engine.outputs import sleep_caveat
from circadiand.records import BASELINE_DAYS
from circadiand.report import words
from circadiand.report.case import Case, baseline_days
from circadiand.report.chart import Figure, drawn
from circadiand.report.figures.actogram import actogram
from circadiand.report.figures.nights import nights, rest_edge
from circadiand.report.figures.phase import phase
from circadiand.report.figures.rhythm_index import rhythm_index
from circadiand.report.figures.spectrum import spectrum
from circadiand.report.figures.states import day_profile, state_probabilities
from circadiand.report.figures.waveforms import tap_waveform, temperature_waveform
from circadiand.report.periods import Comparison
from circadiand.report.tiles import tiles
from circadiand.report.verdict import cautions, verdict_of
from circadiand.times import DAY

_LONGEST_FOOT = 80  # characters in the footer of a printed page


def render(case: Case) -> str:
    style = _stylesheet(case)
    recording, taken = case.recording, baseline_days(case.all_days)
    complete = len(taken) == BASELINE_DAYS
    return (
        _environment(case)
        .get_template("report.html")
        .render(
            case=case,
            style=style,
            style_hash=b64encode(hashlib.sha256(style.encode()).digest()).decode(),
            version=__version__,
            verdict=verdict_of(case),
            cautions=cautions(case),
            tiles=tiles(case),
            figures=_figures(case),
            baseline_dates=words.date_span(taken[0].end - DAY, taken[-1].end, case.zone) if complete else None,
            recording=recording and Analysis(recording).sections(["recording"])["recording"],
            sleep_caveat=recording and sleep_caveat(recording.basis),
        )
    )


def _stylesheet(case: Case) -> str:
    """The CSS, with a footer that names the patient or file on each printed page. The name is wholly escaped."""
    subject = (
        "Simulated patient" if case.simulated else f"Patient {case.patient}" if case.patient else case.file_names[0]
    )
    escaped = "".join(f"\\{ord(character):06x}" for character in subject[:_LONGEST_FOOT])
    shared = (files("circadiand.report") / "templates" / "report.css").read_text(encoding="utf-8")
    return f'{shared}@page {{ @bottom-left {{ content: "{escaped}"; }} }}\n'


def _figures(case: Case) -> dict[str, Figure]:
    both = Comparison(case)
    return {
        **{draw.__name__: drawn(partial(draw, case)) for draw in (rhythm_index, actogram, nights, phase, spectrum)},
        "baseline_profile": drawn(lambda: day_profile(both.baseline_model())),
        "baseline_states": drawn(lambda: state_probabilities(both.baseline_model(), both.baseline())),
        "recent_profile": drawn(lambda: day_profile(both.recent_model())),
        "recent_states": drawn(lambda: state_probabilities(both.recent_model(), both.recent())),
        "tap": drawn(lambda: tap_waveform(both)),
        "temperature": drawn(lambda: temperature_waveform(both)),
    }


def _environment(case: Case) -> Environment:
    environment = Environment(
        loader=PackageLoader("circadiand.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    plain = words.age, words.alert_name, words.clock, words.counted, words.duration, words.number, words.short_date
    environment.filters |= {word.__name__: word for word in (*plain, rest_edge)}
    environment.filters["moment"] = partial(words.moment, zone=case.zone)
    environment.filters["until"] = partial(words.date_span, zone=case.zone)
    return environment
