"""The trade-off of rhythm_decline, on the cases that ../shared/tools/alert_bench.py makes, and of phase_shift.

Each case runs through the engine once, in this process; the rule is then run again on its days at every threshold.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from collections import Counter
from multiprocessing import Pool

import numpy as np

from circadiand.alerts import rhythm_decline
from circadiand.alerts.phase_shift import PhaseShift
from circadiand.alerts.policy import Plan, Policy
from circadiand.records import Reading
from tests.support.baselines import alerts_in_tail
from tests.support.recordings import DATA, run_engine

sys.path.insert(0, str(DATA.parent / "tools"))
import alert_bench as bench

BLOCKS = ((15, 60), (5, 20), (30, 120))
SEED = 21  # not one on which the design was chosen
LEVELS = dict(rhythm_decline.THRESHOLDS)
GRID = np.arange(2.5, 7, 0.1).round(1)
DAY = bench.DAY


def days_of(start, counts):
    first = int(start.astype("datetime64[s]").astype(int))
    readings = [Reading(first + 60 * at, 60, "actiwatch", activity=c) for at, c in enumerate(counts.tolist()) if c == c]
    return [day for day in run_engine(readings)[1].days if day.end > first + bench.ONSET * 60]


def late_nights(counts, nights, hours):
    """Up that much longer at the evening's own pace, and up again half as much later."""
    out, profile = counts.copy(), np.nanmean(np.sqrt(counts[: 7 * DAY]).reshape(7, DAY), 0)
    for night in range(nights):
        bed, late = bench.ONSET + night * DAY + (bench.quietest(profile, 480) - DAY // 2) % DAY, hours * 60
        out[bed : bed + late] = counts[bed - 120 - late : bed - 120]
        out[bed + late : bed + 480 + late // 2] = counts[bed : bed + 480 - late // 2]
    return out


def person(path):
    start, counts = bench.worn_days(path)
    cases = {}
    for roll in range(0, 12, 2):  # other weeks as the baseline give more days at risk
        cases["quiet", roll] = days_of(start, np.roll(counts, -roll * DAY))
    for blocks in BLOCKS:
        for case in bench.cases(path, SEED, blocks):
            if case.scenario in bench.DISRUPTIONS:
                cases[case.scenario, blocks] = days_of(start, case.counts)
    for nights in (1, 2):
        cases["late", nights] = days_of(start, late_nights(counts, nights, 3))[:4]
    for hours in (3, -3):
        moved = np.r_[counts[: bench.ONSET], counts[bench.ONSET - hours * 60 :]]
        cases["moved", hours] = days_of(start, moved)
    return cases


def first_alert(days, threshold):
    rhythm_decline.THRESHOLDS["medium"], rule = threshold, rhythm_decline.RhythmDecline()
    for number, day in enumerate(days, 1):
        rule.update(day, Policy(), Plan())
        if rule.episodes:
            return number, rule.episodes[0].onset.details["changed"]
    return None


def chosen(people, *key):
    return [days for cases in people for name, days in cases.items() if name[: len(key)] == key]


def exposure(people, threshold):
    """Days at risk, and false alarms."""
    alerts = [(days, first_alert(days, threshold)) for days in chosen(people, "quiet")]
    return np.array([sum(alert[0] if alert else len(days) for days, alert in alerts), sum(bool(a) for _, a in alerts)])


def share(people, threshold, *key):
    return np.mean([bool(first_alert(days, threshold)) for days in chosen(people, *key)])


def caught(people, threshold):
    return np.array([[share(people, threshold, name, blocks) for name in bench.DISRUPTIONS] for blocks in BLOCKS])


def shifted(days):
    rule = PhaseShift()
    for day in days:
        rule.update(day)
    return bool(rule.episodes)


def main():
    paths = sorted((DATA / "simula").glob("*_*.csv"))
    with Pool() as pool:
        people, tails = pool.map(person, paths, 1), pool.map(alerts_in_tail, paths, 1)
    print("Days per false alarm; then severe, mild, broken nights, drowsy days for blocks of", BLOCKS)
    for level, threshold in LEVELS.items():
        days, alarms = exposure(people, threshold)
        print(f"{level}: {days / max(alarms, 1):.0f} ({alarms} in {days})", caught(people, threshold).round(2).tolist())

    table = np.array([[exposure([cases], threshold) for threshold in GRID] for cases in people])
    rng, held_out, shares, picks = np.random.default_rng(0), 0, [], []
    for _ in range(10):
        folds = rng.permutation(len(people)) % 3
        for fold in range(3):
            days, alarms = table[folds != fold].sum(axis=0).T
            at = np.argmax(days >= 150 * alarms)
            held_out += table[folds == fold, at].sum(axis=0)
            shares.append(caught([cases for cases, f in zip(people, folds, strict=True) if f == fold], GRID[at]))
            picks.append(GRID[at])
    print(f"Cross-validated, aiming at 150: {held_out[0] / held_out[1]:.0f}", np.mean(shares, 0).round(2).tolist())
    print("Thresholds picked (10th, 50th, 90th percentile):", np.percentile(picks, (10, 50, 90)))

    medium = LEVELS["medium"]
    for name in bench.DISRUPTIONS:
        print(
            name,
            "is described as",
            Counter(a[1] for d in chosen(people, name, BLOCKS[0]) if (a := first_alert(d, medium))),
        )
    for key in (("quiet", 0), ("late", 1), ("late", 2), ("moved", 3), ("moved", -3)):
        phase = sum(map(shifted, chosen(people, *key)))
        print(
            key,
            f"of {len(people)}: rhythm_decline {share(people, medium, *key) * len(people):.0f}, phase_shift {phase}",
        )
    quiet = chosen(people, "quiet")
    print("phase_shift in all quiet cases:", sum(map(shifted, quiet)), "in", sum(map(len, quiet)), "days")
    print("Tails with not_worn:", sum("not_worn" in kinds for kinds in tails), "of", len(tails))
    print("Tails without:", [path.stem for path, kinds in zip(paths, tails, strict=True) if "not_worn" not in kinds])
    print("Tails with rhythm_decline:", sum("rhythm_decline" in kinds for kinds in tails))


if __name__ == "__main__":
    main()
