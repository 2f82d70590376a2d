"""What each sensitivity catches and what it costs in false alarms, for all the alerts of a decline together.

The cases are those of `life_bench` and `alert_bench`, and a few more. Each runs through the engine once, in this
process. The rules are then run again on its hours at each sensitivity, and with limits chosen by cross-validation.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
from collections import defaultdict
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

from benchmarks import alert_bench, life_bench
from benchmarks.alert_bench import DAY, GRACE, ONSET
from benchmarks.life_bench import Case
from benchmarks.people import people
from circadiand.alerts.decline import Decline
from circadiand.alerts.evidence import LIMITS, Limits
from circadiand.alerts.kinds import DECLINES, WORSENED
from circadiand.alerts.phase_shift import PhaseShift
from circadiand.alerts.policy import Course, Plan, Policy
from circadiand.alerts.rule import Context
from circadiand.records import Reading
from circadiand.times import HOUR
from tests.support.recordings import UTC, run_engine

DEADLINES = life_bench.DEADLINE_HOURS | dict.fromkeys(
    ("broken_nights", "drowsy_days", "mild_short_blocks", "mild_long_blocks"), 96
)
HARMLESS = (*life_bench.HARMLESS, "gain_2", "night_shifts", "one_late_night", "two_late_nights")
QUIET = ("as_worn", "weeks_swapped", "other_week")
SCALES = np.arange(0.8, 1.5, 0.05)  # of the medium limits, from which cross-validation chooses
AIM_DAYS = 120  # per false alarm, on the people on whom the limits are chosen
CONTEXT = Context(Policy(), Plan(), UTC, lambda: None)


class Outcome(NamedTuple):
    scenario: str
    hours: float  # from the change to the end of the recording
    judged_days: int
    pages: dict  # by sensitivity or scale: the hours from the change to the first alert of each decline
    kinds: set  # raised with the default settings


def late_nights(counts, night, nights):
    """Up 3 hours longer at the evening's own pace, and up again 90 minutes later."""
    out = counts.copy()
    for number in range(nights):
        bed = ONSET + number * DAY + (night - DAY // 2) % DAY
        out[bed : bed + 180] = counts[bed - 300 : bed - 120]
        out[bed + 180 : bed + 570] = counts[bed : bed + 390]
    return out


def cases_of(path, seed):
    person = life_bench.Person(path, seed, [10, 90])
    yield from person.cases()
    worn, onset = person.worn, person.onset
    usual = np.resize(worn, 15 * DAY)
    more = {
        "gain_2": np.r_[usual[:onset], 2 * usual[onset : onset + 4 * DAY]],
        "night_shifts": np.r_[usual[:onset], np.roll(usual, 600)[onset : onset + 4 * DAY], usual[onset + 4 * DAY :]],
        "one_late_night": late_nights(usual, person.night, 1)[: 12 * DAY],
        "two_late_nights": late_nights(usual, person.night, 2)[: 12 * DAY],
        "3_hours_later": np.r_[usual[:ONSET], usual[ONSET - 180 :]],
    }
    yield from (Case(person.name, name, person.start, counts) for name, counts in more.items())
    for days in (2, 4, 9, 11):  # other weeks as the baseline give more days at risk
        yield Case(person.name, "other_week", person.start, np.roll(worn, -days * DAY))
    for case in alert_bench.cases(path, seed, [15, 60]):
        if case.scenario in ("broken_nights", "drowsy_days"):
            yield Case(person.name, case.scenario, case.start, case.counts)
    for name, blocks in (("short", [5, 20]), ("long", [30, 120])):
        mild = next(case for case in alert_bench.cases(path, seed, blocks) if case.scenario == "mild")
        yield Case(person.name, f"mild_{name}_blocks", mild.start, mild.counts)


def limits_to_try():
    medium = LIMITS["medium"]
    scaled = {at: Limits(*(at * limit for limit in medium[:3]), medium.activity_share / at) for at in SCALES}
    return dict(LIMITS) | scaled


def outcome_of(case):
    first, seconds = int(case.start.astype("datetime64[s]").astype(int)), 60 * case.step
    stated = 1.0 if case.scenario == "months" else None
    readings = [
        Reading(first + seconds * at, seconds, "unstated", activity=count, worn=stated)
        for at, count in enumerate(np.round(case.counts).tolist())
        if not np.isnan(count)
    ]
    onset = first + seconds * case.onset
    engine, results = run_engine(readings, plan=Plan((Course(onset, onset + 72 * HOUR),) * case.course))
    phase, days, hours = PhaseShift(), {day.end: day for day in results.days}, []
    for verdicts in results.hours:
        hours.append((verdicts.hour, phase.is_travelling(verdicts.hour.end)))
        if day := days.get(verdicts.hour.end):
            phase.update(day)
    pages = {key: [(time - onset) / HOUR for time in page_times(hours, limits)] for key, limits in TRIED.items()}
    judged = sum(None not in (day.ri, day.baseline_ri) for day in results.days)
    kinds = {episode.kind for episode in engine.episodes}
    return Outcome(case.scenario, (engine.now - onset) / HOUR, judged, pages, kinds)


def page_times(hours, limits):
    decline, times, medium = Decline(), [], LIMITS["medium"]
    LIMITS["medium"] = limits
    for hour, travelling in hours:
        was_open = decline.open
        if hour.baseline_ri is not None:
            decline.update(hour, CONTEXT, travelling=travelling)
        if decline.open and not was_open:
            times.append(hour.known_at)
    LIMITS["medium"] = medium
    return times


TRIED = limits_to_try()


def person(job):
    return [outcome_of(case) for case in cases_of(*job)]


def exposure(outcomes, key):
    """Days at risk up to the first alarm, and the alarms."""
    quiet = [(found.hours, found.pages[key]) for found in outcomes if found.scenario in QUIET]
    return sum(max(pages[0], 0) if pages else hours for hours, pages in quiet) / 24, sum(bool(p) for _, p in quiet)


def figures(judged):
    """`judged` has pairs of a person's outcomes and the limits by which that person is judged."""
    days, alarms = np.sum([exposure(outcomes, key) for outcomes, key in judged], axis=0)
    firsts = defaultdict(list)
    for outcomes, key in judged:
        for found in outcomes:
            firsts[found.scenario].append(found.pages[key][0] if found.pages[key] else np.inf)
    row = {"days per false alarm": f"{days / max(alarms, 1):.0f}"}
    for scenario, deadline in DEADLINES.items():
        delays = np.array([hours if 0 < hours <= deadline + GRACE / 60 else np.inf for hours in firsts[scenario]])
        row[f"{scenario} in {deadline} h"] = f"{np.isfinite(delays).mean():.2f}"
        if scenario == "severe":
            row["severe, median hours"] = f"{np.median(delays):.0f}"
    return row | {f"{scenario} alarms": f"{np.isfinite(firsts[scenario]).mean():.2f}" for scenario in HARMLESS}


def cross_validated(everyone):
    """Ten times over, each third of the people is judged by the lowest limits that meet the aim on the others."""
    table = np.array([[exposure(outcomes, scale) for scale in SCALES] for outcomes in everyone])
    rng, judged = np.random.default_rng(0), []
    for _ in range(10):
        folds = rng.permutation(len(everyone)) % 3
        for fold in range(3):
            days, alarms = table[folds != fold].sum(axis=0).T
            scale = next((at for at, met in zip(SCALES, days >= AIM_DAYS * alarms, strict=True) if met), SCALES[-1])
            judged += [(everyone[at], scale) for at in np.flatnonzero(folds == fold)]
    return judged


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=21, help="0, 1 and 2 were used in the design")
    seed = parser.parse_args().seed
    with Pool() as pool:
        everyone = pool.map(person, [(path, seed) for path in sorted(people("simula").glob("*_*.csv"))], 1)
        months = pool.map(outcome_of, life_bench.months(people("months")), 1)
    held_out = cross_validated(everyone)
    columns = {level: figures([(outcomes, level) for outcomes in everyone]) for level in LIMITS}
    for level, column in columns.items():
        days, alarms = (sum(part) for part in zip(*((m.judged_days, len(m.pages[level])) for m in months), strict=True))
        column["months, days per alarm"] = f"{days / max(alarms, 1):.0f}"
    columns["cross-validated"] = figures(held_out)
    print(f"{'':28}", *(f"{name:>16}" for name in columns))
    for name in columns["medium"]:
        print(f"{name:28}", *(f"{column.get(name, ''):>16}" for column in columns.values()))
    everything = [found for outcomes in everyone for found in outcomes]
    print("Days at risk and false alarms at medium: {:.0f}, {}".format(*exposure(everything, "medium")))
    print("Days judged in the months:", sum(found.judged_days for found in months))
    print("Scales chosen (10th, 50th, 90th percentile):", np.percentile([at for _, at in held_out], (10, 50, 90)))
    print("Cases that raised each kind with the default settings:")
    for scenario in dict.fromkeys(found.scenario for found in everything + months):
        found = [outcome.kinds for outcome in everything + months if outcome.scenario == scenario]
        kinds = (*DECLINES, WORSENED, "phase_shift", "baseline_odd")
        print(f"  {scenario} ({len(found)}):", *(f"{kind} {sum(kind in each for each in found)}" for kind in kinds))


if __name__ == "__main__":
    main()
