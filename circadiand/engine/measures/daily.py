"""The measures that the engine adds to each finished day, under the names of their InfluxDB fields.

The other modules here return nested sections. This one picks from them the flat fields that a day publishes.
"""

from datetime import date
from typing import Any

from circadiand.algorithms.variability import INTERVALS_MINUTES
from circadiand.engine.measures.minutes import Minutes
from circadiand.engine.measures.nonparametric import nonparametric, tap
from circadiand.engine.measures.options import MeasureOptions
from circadiand.engine.measures.phase import Phase
from circadiand.engine.measures.section import REASON, Section
from circadiand.engine.measures.sleep import DICHOTOMY_HOURS, Nights
from circadiand.engine.measures.spectra import cosinor_of, dfa_of, ssa_of, stepped, variability_of
from circadiand.records import Scalar
from circadiand.times import DAY, HOUR

WINDOW_SECONDS = 7 * DAY
SSA_STEP_MINUTES = 10  # by the minute it would take a hundred times as long
_INDICES = ("is", "iv", "ra", "l5", "l5_mid_hours", "m10", "m10_mid_hours")

# Each field of a day, and the keys that lead to its value through the sections that `daily_measures` computes.
_FIELDS: dict[str, tuple[str | int, ...]] = {
    **{key: ("night", key) for key in ("rest_start", "rest_end", "rest_period_hours")},
    **{f"sleep_{key}": ("night", key) for key in ("onset_hours", "offset_hours")},
    **{key: ("night", key) for key in ("sleep_hours", "waso_minutes")},
    "sleep_efficiency": ("night", "efficiency"),
    **{key: ("night", key) for key in ("naps", "nap_minutes")},
    "sleep_unknown_reason": ("night", REASON),
    "dichotomy": ("dichotomy", "index"),
    "dichotomy_low": ("dichotomy", "low"),
    "dichotomy_high": ("dichotomy", "high"),
    "r24": ("dichotomy", "r24"),
    "dichotomy_unknown_reason": ("dichotomy", REASON),
    "sri": ("regularity", "sri"),
    "cfi": ("tap", "cfi"),
    "dlmo_hours": ("phase", "dlmo_hours"),
    **{f"dlmo_{key}": ("phase", key) for key in ("method", "dim_light", REASON, "model_unknown_reason")},
    **{f"activity_{key}": ("activity", key) for key in _INDICES},
    **{f"{channel}_{key}": ("activity", channel, key) for channel in ("temperature", "position") for key in _INDICES},
    **{f"tap_{key}": ("tap", key) for key in _INDICES},
    **{f"cosinor_{key}": ("cosinor", key) for key in ("mesor", "amplitude", "acrophase_hours")},
    **{
        f"cosinor_{key}_{limit}": ("cosinor", f"{key}_interval", place)
        for key in ("mesor", "amplitude", "acrophase")
        for place, limit in enumerate(("low", "high"))
    },
    "cosinor_period_hours": ("cosinor", "fitted", "period_hours"),
    **{f"ssa_{key}": ("ssa", key) for key in ("circadian_share", "share_60_to_90_minutes", "gamma1")},
    "ssa_amplitude": ("ssa", "amplitude", "mean"),
    "ssa_amplitude_sd": ("ssa", "amplitude", "sd"),
    "ssa_acrophase_hours": ("ssa", "acrophase_hours", "mean"),
    "ssa_acrophase_hours_sd": ("ssa", "acrophase_hours", "sd"),
    **{f"iv_{minutes}_minutes": ("variability", "iv", INTERVALS_MINUTES.index(minutes)) for minutes in (10, 20, 60)},
    **{f"dfa_{key}": ("dfa", key) for key in ("alpha", "alpha_short", "alpha_long")},
}

Measures = dict[str, Scalar | None]


def daily_measures(week: Minutes, day: date, options: MeasureOptions, *, unseen: str | None = None) -> Measures:
    """Every field of `day`, from the `week` that ends with it.

    `unseen` is the reason why the last days have too little data, if they do. Only the night is then measured,
    because measures of the week would rest on old data and pass for new.
    """
    nights = Nights(week, options)
    if unseen is None:
        sections = _sections_of_the_week(week, day, nights, options)
    else:
        sections = {"dichotomy": {REASON: unseen}, "phase": {REASON: unseen}}
    sections["night"] = nights.night(day)
    return {name: _looked_up(sections, keys) for name, keys in _FIELDS.items()}


def _sections_of_the_week(week: Minutes, day: date, nights: Nights, options: MeasureOptions) -> dict[str, Section]:
    by_minute, coarse = stepped(week, week.activity), stepped(week, week.activity, SSA_STEP_MINUTES)
    return {
        "dichotomy": nights.dichotomy(week.end - DICHOTOMY_HOURS * HOUR, week.end),
        "regularity": nights.regularity(),
        "phase": Phase(week, options.phase_model).on(day),
        "activity": nonparametric(week),
        "tap": tap(week),
        "cosinor": cosinor_of(coarse),
        "ssa": ssa_of(week, coarse),
        "variability": variability_of(by_minute),
        "dfa": dfa_of(by_minute),
    }


def _looked_up(found: Any, keys: tuple[str | int, ...]) -> Any:
    """`found[first key][second key]...`, or None if anything on the way is absent or unknown."""
    for key in keys:
        found = found.get(key) if isinstance(found, dict) else found and found[key]
    return found
