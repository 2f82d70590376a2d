"""Writes simulated.csv again: the demo's simulated patient in Paris, at 2 minutes a row so that the file is small."""

from pathlib import Path

from circadiand.daemon.demo.patient import simulated_days
from circadiand.times import zone_named

rows = [row.split(",") for day in simulated_days(zone_named("Europe/Paris"), seed=0) for row in day.rows.splitlines()]
lines = ["# Simulated: nothing here was measured on a person.", "time,activity,temperature,position,light"]
for (time, count, celsius, *others), (_, next_count, *_) in zip(rows[::2], rows[1::2], strict=True):
    stamp = time[:16].replace("T", " ")
    lines.append(",".join([stamp, str(int(count) + int(next_count)), f"{float(celsius):.1f}", *others]))
Path(__file__).with_name("simulated.csv").write_text("\n".join(lines) + "\n")
