"""The measures that the engine adds to each day, under the names of their InfluxDB fields."""

from datetime import date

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
_SSA_STEP_MINUTES = 10  # by the minute it would take a hundred times as long
_IV_INTERVALS = (10, 20, 60)
_INDICES = ("is", "iv", "ra", "l5", "l5_mid_hours", "m10", "m10_mid_hours")
_NIGHT = {
    "rest_start": "rest_start",
    "rest_end": "rest_end",
    "rest_period_hours": "rest_period_hours",
    "sleep_onset_hours": "onset_hours",
    "sleep_offset_hours": "offset_hours",
    "sleep_hours": "sleep_hours",
    "waso_minutes": "waso_minutes",
    "sleep_efficiency": "efficiency",
    "naps": "naps",
    "nap_minutes": "nap_minutes",
    "sleep_unknown_reason": REASON,
}
_DICHOTOMY = {
    "dichotomy": "index",
    "dichotomy_low": "low",
    "dichotomy_high": "high",
    "r24": "r24",
    "dichotomy_unknown_reason": REASON,
}
_PHASE = {
    "dlmo_hours": "dlmo_hours",
    "dlmo_method": "method",
    "dlmo_dim_light": "dim_light",
    "dlmo_unknown_reason": REASON,
    "dlmo_model_unknown_reason": "model_unknown_reason",
}

Measures = dict[str, Scalar | None]


def daily_measures(week: Minutes, day: date, options: MeasureOptions, *, unseen: str | None = None) -> Measures:
    """`week` ends with `day`. `unseen` says how its last days fall short; old data must then not pass for new."""
    nights = Nights(week, options)
    night = _renamed(nights.night(day), _NIGHT)
    if unseen is None:
        return night | _of_the_week(week, day, nights, options)
    week = week.emptied()
    reasons = dict.fromkeys(("dichotomy_unknown_reason", "dlmo_unknown_reason"), unseen)
    return night | dict.fromkeys(_of_the_week(week, day, Nights(week, options), options)) | reasons


def _of_the_week(week: Minutes, day: date, nights: Nights, options: MeasureOptions) -> Measures:
    activity, of_tap = nonparametric(week), tap(week)
    measures = _renamed(nights.dichotomy(week.end - DICHOTOMY_HOURS * HOUR, week.end), _DICHOTOMY)
    measures |= {"sri": nights.regularity()["sri"], "cfi": of_tap["cfi"]}
    measures |= _renamed(Phase(week, options.phase_model).on(day), _PHASE)
    channels = {"activity": activity, "temperature": activity["temperature"], "position": activity["position"]}
    for channel, section in (channels | {"tap": of_tap}).items():
        measures |= _prefixed(section, channel, _INDICES)
    return measures | _spectra(week)


def _spectra(week: Minutes) -> Measures:
    by_minute, coarse = stepped(week, week.activity), stepped(week, week.activity, _SSA_STEP_MINUTES)
    cosine, spectrum, variation = cosinor_of(coarse), ssa_of(week, coarse), variability_of(by_minute)
    measures = _prefixed(cosine, "cosinor", ("mesor", "amplitude", "acrophase_hours"))
    for key in ("mesor", "amplitude", "acrophase"):
        low, high = cosine[f"{key}_interval"] or (None, None)
        measures |= {f"cosinor_{key}_low": low, f"cosinor_{key}_high": high}
    measures["cosinor_period_hours"] = cosine["fitted"] and cosine["fitted"]["period_hours"]
    measures |= _prefixed(spectrum, "ssa", ("circadian_share", "share_60_to_90_minutes", "gamma1"))
    for key in ("amplitude", "acrophase_hours"):
        spread = spectrum[key] or {}
        measures |= {f"ssa_{key}": spread.get("mean"), f"ssa_{key}_sd": spread.get("sd")}
    by_interval = dict(zip(variation["intervals_minutes"] or (), variation["iv"] or (), strict=True))
    measures |= {f"iv_{minutes}_minutes": by_interval.get(minutes) for minutes in _IV_INTERVALS}
    return measures | _prefixed(dfa_of(by_minute), "dfa", ("alpha", "alpha_short", "alpha_long"))


def _renamed(section: Section, names: dict[str, str]) -> Measures:
    return {name: section[key] for name, key in names.items()}


def _prefixed(section: Section, prefix: str, keys: tuple[str, ...]) -> Measures:
    return {f"{prefix}_{key}": section[key] for key in keys}
