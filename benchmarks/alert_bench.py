"""Score the rhythm-decline alert on real recordings, as worn and with disruption added.

    python -m benchmarks.alert_bench --command .venv/bin/circadiand

Every case goes through `circadiand replay FILE --timezone UTC --json`. The first 7.5 days are left
alone. After them, blocks of the person's night are replaced by their own daytime activity, or the
reverse. A disrupted case ends at its deadline, so only an alert raised by then can count.
No clinical event is known in the recordings as worn; any alert on them counts as false.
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

from benchmarks.people import people

DAY = 1440  # minutes
ONSET = 7 * DAY + DAY // 2
GRACE = 30  # minutes past a deadline, for scorers that look ahead

# name: (share of the night made active, share of the day made restful, deadline in hours)
DISRUPTIONS = {
    "severe": (0.30, 0.20, 72),
    "mild": (0.15, 0.10, 96),
    "broken_nights": (0.25, 0.0, 96),
    "drowsy_days": (0.0, 0.20, 96),
}


@dataclass(frozen=True)
class Case:
    person: str
    scenario: str
    start: np.datetime64
    counts: np.ndarray


def worn_days(path: Path) -> tuple[np.datetime64, np.ndarray]:
    """The longest run of whole days on which at least a tenth of the minutes exceed 20 counts."""
    with path.open() as file:
        rows = list(csv.DictReader(file))
    times = np.array([row["timestamp"] for row in rows], "datetime64[s]").astype("datetime64[m]")
    midnight = times[0].astype("datetime64[D]").astype("datetime64[m]")
    minute = (times - midnight).astype(int)
    counts = np.full((minute.max() // DAY + 1) * DAY, np.nan)
    counts[minute] = [float(row["activity"]) for row in rows]
    days = counts.reshape(-1, DAY)
    worn = ((days > 20).mean(1) >= 0.1) & (np.isnan(days).sum(1) <= 60)
    edges = np.flatnonzero(np.diff(np.r_[0, worn, 0])).reshape(-1, 2)
    first, end = max(edges, key=lambda run: run[1] - run[0])
    return midnight + np.timedelta64(int(first) * DAY, "m"), days[first:end].ravel()


def quietest(profile: np.ndarray, minutes: int) -> int:
    """Start of the window with the least activity in an average day, wrapping past midnight."""
    return int(np.convolve(np.r_[profile, profile[: minutes - 1]], np.ones(minutes), "valid").argmin())


def disrupt(
    counts: np.ndarray, night_share: float, day_share: float, blocks: list[int], rng: np.random.Generator
) -> np.ndarray:
    profile = np.nanmean(np.sqrt(counts[: 7 * DAY]).reshape(7, DAY), 0)
    night = quietest(profile, 8 * 60)
    # by "is it night?": share to replace, and start and length of the hours that supply the blocks
    plan = {True: (night_share, quietest(-profile, 600), 600), False: (day_share, quietest(profile, 300), 300)}
    owed = {True: rng.random(), False: rng.random()}  # spreads the blocks, so each day gets its share
    out, at = counts.copy(), ONSET
    while at < len(counts):
        length = min(int(rng.integers(blocks[0], blocks[1] + 1)), len(counts) - at)
        is_night = (at + length // 2 - night) % DAY < 8 * 60
        share, donor, span = plan[is_night]
        owed[is_night] += share * rng.uniform(0, 2)
        if owed[is_night] >= 1:
            owed[is_night] -= 1
            source = rng.integers(len(counts) // DAY - 1) * DAY + donor + rng.integers(span - length)
            out[at : at + length] = counts[source : source + length]
        at += length
    return out


def cases(path: Path, seed: int, blocks: list[int]) -> Iterator[Case]:
    start, counts = worn_days(path)
    if len(counts) < 12 * DAY:
        return
    rng = np.random.default_rng([seed, zlib.crc32(path.stem.encode())])
    yield Case(path.stem, "as_worn", start, counts)
    if len(counts) >= 14 * DAY:
        yield Case(path.stem, "weeks_swapped", start, np.roll(counts[: 14 * DAY], 7 * DAY))
    on_the_table = counts.copy()
    on_the_table[ONSET : ONSET + 36 * 60] = rng.choice([0, 3])  # idle Actiwatches here read either
    yield Case(path.stem, "off_wrist", start, on_the_table)
    for name, (night_share, day_share, hours) in DISRUPTIONS.items():
        disrupted = disrupt(counts, night_share, day_share, blocks, rng)
        yield Case(path.stem, name, start, disrupted[: ONSET + hours * 60 + GRACE])


def first_alert(command: list[str], case: Case) -> float | None:
    """Hours from the onset to the first rhythm-decline alert."""
    times = case.start + np.arange(len(case.counts)).astype("timedelta64[m]")
    rows = [f"{t}:00,{c:.0f}\n" for t, c in zip(times.astype(str), case.counts, strict=True) if not np.isnan(c)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.csv")
        path.write_text("time,activity\n" + "".join(rows))
        run = subprocess.run(
            [*command, "replay", str(path), "--timezone", "UTC", "--json"], capture_output=True, text=True
        )
    if run.returncode:
        sys.exit(f"replay failed on {case.person} ({case.scenario}): {run.stderr[-300:]}")
    onset = times[ONSET].astype(datetime).replace(tzinfo=UTC)
    for event in map(json.loads, run.stdout.splitlines()):
        if (event["type"], event.get("kind"), event.get("state")) == ("alert", "rhythm_decline", "raised"):
            return (datetime.fromisoformat(event["time"]) - onset).total_seconds() / 3600
    return None


def summarise(results: list[tuple[Case, float | None]]) -> dict[str, float]:
    def alerts(*scenarios: str) -> list[tuple[Case, float | None]]:
        return [(case, hours) for case, hours in results if case.scenario in scenarios]

    def caught(scenario: str, within: int) -> float:
        hits = [hours is not None and 0 < hours <= within + GRACE / 60 for _, hours in alerts(scenario)]
        return round(sum(hits) / len(hits), 2)

    quiet = alerts("as_worn", "weeks_swapped")
    days = sum((len(c.counts) - ONSET) / DAY if h is None else max(h, 0) / 24 for c, h in quiet)
    false_alarms = sum(hours is not None for _, hours in quiet)
    alerted_anyway = {case.person for case, hours in alerts("as_worn") if hours is not None}
    return {
        "people": len(alerts("as_worn")),
        "days_at_risk": round(days),
        "false_alarms": false_alarms,
        "days_per_false_alarm": round(days / max(false_alarms, 1)),
        "off_wrist_alarms": sum(h is not None and c.person not in alerted_anyway for c, h in alerts("off_wrist")),
        "severe_48h": caught("severe", 48),
        **{f"{name}_{hours}h": caught(name, hours) for name, (_, _, hours) in DISRUPTIONS.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--command", default="circadiand")
    parser.add_argument("--data", type=Path, help="a folder of recordings; by default the Simula ones")
    parser.add_argument("--people", type=int, help="use only the first N recordings")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--blocks", type=int, nargs=2, default=[15, 60], metavar=("MIN", "MAX"), help="minutes")
    parser.add_argument("--verbose", action="store_true", help="list every case on standard error")
    args = parser.parse_args()
    paths = sorted((args.data or people("simula")).glob("*_*.csv"))[: args.people]
    if not paths:
        sys.exit(f"no recordings in {args.data}")
    todo = [case for path in paths for case in cases(path, args.seed, args.blocks)]
    with ThreadPoolExecutor(2) as pool:
        results = list(
            zip(todo, pool.map(lambda case: first_alert(shlex.split(args.command), case), todo), strict=True)
        )
    if args.verbose:
        for case, hours in results:
            print(case.person, case.scenario, hours, file=sys.stderr)
    print(json.dumps(summarise(results)))


if __name__ == "__main__":
    main()
