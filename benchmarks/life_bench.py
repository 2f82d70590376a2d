"""Score the health alerts on real recordings, in the situations of a patient's life.

    python -m benchmarks.life_bench --command .venv/bin/circadiand [--only bedbound,slowed] [--people 8]

Every case goes through `circadiand replay FILE --timezone UTC --json`. A change begins at a random hour of the
eighth day. A case that must be caught ends at its deadline. Any raised alert of a kind in HEALTH counts, so all
of them share one budget of false alarms. The changes are added, not clinical.
"""

import argparse
import csv
import json
import shlex
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks import alert_bench
from benchmarks.alert_bench import DAY, GRACE, ONSET, disrupt, quietest, worn_days
from benchmarks.people import people

HEALTH = {"rhythm_decline", "activity_decline", "not_getting_up"}
DEADLINE_HOURS = {
    "severe": 72,  # 30% of the night made active, 20% of the day made restful
    "mild": 96,  # half of that
    "severe_charging": 96,  # and the logger lies on a table for 3 hours each day
    "short_baseline": 96,  # severe, from a course that begins after only 3 days of recording
    "slowed": 96,  # the same hours, at 40% of the activity by day
    "up_8_hours": 96,  # in bed for the other 16
    "bedbound": 30,  # every hour is one of the person's own nights
}
HARMLESS = ("charging", "livelier", "travel")  # off for 1 to 3 hours a day; 1.6 times the activity; 6 hours later


@dataclass(frozen=True)
class Case(alert_bench.Case):
    onset: int = ONSET
    step: int = 1  # minutes
    course: bool = False


class Person:
    def __init__(self, path: Path, seed: int, blocks: list[int]) -> None:
        self.name, self.blocks = path.stem, blocks
        self.start, self.worn = worn_days(path)
        self.rng = np.random.default_rng([seed, zlib.crc32(self.name.encode())])
        self.onset = ONSET + int(self.rng.integers(DAY))

    def cases(self) -> Iterator[Case]:
        if len(self.worn) < 12 * DAY:
            return
        profile = np.nanmean(np.sqrt(self.worn[: 7 * DAY]).reshape(7, DAY), 0)
        self.night, self.busiest = quietest(profile, 8 * 60), quietest(-profile, 600)
        yield Case(self.name, "as_worn", self.start, self.worn)
        if len(self.worn) >= 14 * DAY:
            yield Case(self.name, "weeks_swapped", self.start, np.roll(self.worn[: 14 * DAY], 7 * DAY))
        usual = np.resize(self.worn, max(len(self.worn), 13 * DAY))
        by_day = (np.arange(len(usual)) - self.night) % DAY >= 8 * 60
        severe = disrupt(usual, 0.30, 0.20, self.blocks, self.rng)
        changes = {
            "severe": severe,
            "mild": disrupt(usual, 0.15, 0.10, self.blocks, self.rng),
            "severe_charging": self.off_daily(severe, 180, at_random=False),
            "slowed": np.where(by_day, 0.4 * usual, usual),
            "up_8_hours": self.in_bed(usual, up_hours=8),
            "bedbound": self.in_bed(usual, up_hours=0),
            "charging": self.off_daily(usual, int(self.rng.integers(60, 181)), at_random=True),
            "livelier": 1.6 * usual,
            "travel": np.roll(usual, 6 * 60),
        }
        for scenario, changed in changes.items():
            end = self.onset + DEADLINE_HOURS.get(scenario, 96) * 60 + GRACE
            yield Case(
                self.name, scenario, self.start, np.r_[usual[: self.onset], changed[self.onset : end]], self.onset
            )
        late = 4 * DAY  # the course begins at the midnight after the third whole day
        counts = np.r_[usual[late : 8 * DAY], severe[8 * DAY : 8 * DAY + DEADLINE_HOURS["short_baseline"] * 60 + GRACE]]
        yield Case(self.name, "short_baseline", self.start + np.timedelta64(late, "m"), counts, 4 * DAY, course=True)

    def off_daily(self, counts: np.ndarray, minutes: int, at_random: bool) -> np.ndarray:
        """Within the 10 busiest hours: anywhere, or by habit in their middle."""
        out, idle = counts.copy(), self.rng.choice([0, 3])
        for midnight in range(0, len(out), DAY):
            anywhere = int(self.rng.integers(600 - minutes))
            at = midnight + self.busiest + (anywhere if at_random else 300 - minutes // 2)
            out[at : at + minutes] = idle
        return out

    def in_bed(self, counts: np.ndarray, up_hours: int) -> np.ndarray:
        hours = len(counts) // 60
        sources = self.rng.integers(6, size=hours) * DAY + self.night + self.rng.integers(7 * 60, size=hours)
        lying = np.concatenate([self.worn[at : at + 60] for at in sources])
        up = (np.arange(len(counts)) - self.busiest - 300 + up_hours * 30) % DAY < up_hours * 60
        return np.where(up, counts, lying)


def months(folder: Path) -> Iterator[Case]:
    """Each 15-minute row is repeated as three of 5 minutes."""
    for path in sorted(folder.glob("*.csv")):
        rows = list(csv.DictReader(path.open()))
        counts = np.repeat([float(row["activity"] or "nan") for row in rows], 3)
        yield Case(path.stem, "months", np.datetime64(rows[0]["timestamp"], "m"), counts, 0, step=5)


def replay(command: list[str], case: Case) -> tuple[list[float], int]:
    """The hours from the onset to each health alert, and the days that had a baseline and an RI."""
    times = case.start + (np.arange(len(case.counts)) * case.step).astype("timedelta64[m]")
    onset = times[case.onset].astype(datetime).replace(tzinfo=UTC)
    # A watch reads 0 all night, so the months come with the watch's own word on wear.
    heading, ending = ("time,activity,worn\n", ",1\n") if case.scenario == "months" else ("time,activity\n", "\n")
    rows = [f"{t}:00,{c:.0f}{ending}" for t, c in zip(times.astype(str), case.counts, strict=True) if not np.isnan(c)]
    first = np.datetime64(onset.date())
    options = ["--course", f"{first}:{first + 2}"] * case.course
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.csv")
        path.write_text(heading + "".join(rows))
        call = [*command, "replay", str(path), "--timezone", "UTC", "--json", *options]
        run = subprocess.run(call, capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"replay failed on {case.person} ({case.scenario}): {run.stderr[-300:]}")
    events = [json.loads(line) for line in run.stdout.splitlines()]
    raised = [e for e in events if e["type"] == "alert" and e["state"] == "raised" and e["kind"] in HEALTH]
    judged = sum(e["type"] == "day" and None not in (e["ri"], e["baseline_ri"]) for e in events)
    return sorted((datetime.fromisoformat(e["time"]) - onset).total_seconds() / 3600 for e in raised), judged


def summarise(results: list[tuple[Case, list[float], int]]) -> dict[str, float | None]:
    def of(*scenarios: str) -> list[tuple[Case, list[float], int]]:
        return [result for result in results if result[0].scenario in scenarios]

    figures: dict[str, float | None] = {}
    if quiet := of("as_worn", "weeks_swapped"):
        days = sum(max(hours[0], 0) / 24 if hours else (len(c.counts) - ONSET) / DAY for c, hours, _ in quiet)
        alarms = sum(bool(hours) for _, hours, _ in quiet)
        figures |= {
            "days_at_risk": round(days),
            "false_alarms": alarms,
            "days_per_false_alarm": round(days / max(alarms, 1)),
        }
    for scenario, deadline in DEADLINE_HOURS.items():
        if found := of(scenario):
            delays = [hours[0] if hours and 0 < hours[0] <= deadline + GRACE / 60 else np.inf for _, hours, _ in found]
            figures[f"{scenario}_{deadline}h"] = round(float(np.isfinite(delays).mean()), 2)
            if scenario in ("severe", "bedbound"):
                median = sorted(delays)[len(delays) // 2]
                figures[f"{scenario}_median_hours"] = round(median) if np.isfinite(median) else None
    for scenario in HARMLESS:
        if found := of(scenario):
            figures[f"{scenario}_alarms"] = round(sum(bool(hours) for _, hours, _ in found) / len(found), 2)
    if long := of("months"):
        # Alerts within 3 days of the one before are one disturbance of the care team.
        alarms = sum(int((np.diff(hours, prepend=-np.inf) > 72).sum()) for _, hours, _ in long)
        days = sum(judged for _, _, judged in long)
        figures |= {"months_days": days, "months_days_per_alarm": round(days / max(alarms, 1))}
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--command", default="circadiand")
    parser.add_argument("--people", type=int, help="use only the first N recordings of each")
    parser.add_argument("--only", type=lambda text: text.split(","), help="scenarios, separated by commas")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--blocks", type=int, nargs=2, default=[10, 90], metavar=("MIN", "MAX"), help="minutes")
    parser.add_argument("--verbose", action="store_true", help="list every case on standard error")
    args = parser.parse_args()
    paths = sorted(people("simula").glob("*_*.csv"))[: args.people]
    todo = [case for path in paths for case in Person(path, args.seed, args.blocks).cases()]
    todo += list(months(people("months")))[: args.people]
    todo = [case for case in todo if not args.only or case.scenario in args.only]
    if not todo:
        sys.exit("there is no such case")
    with ThreadPoolExecutor(2) as pool:
        results = [
            (case, *found)
            for case, found in zip(todo, pool.map(lambda c: replay(shlex.split(args.command), c), todo), strict=True)
        ]
    if args.verbose:
        for case, hours, _ in results:
            print(case.person, case.scenario, [round(h, 1) for h in hours], file=sys.stderr)
    print(json.dumps(summarise(results)))


if __name__ == "__main__":
    main()
