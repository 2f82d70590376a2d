"""temperature_rise on the two long ActTrust logs, as worn and with a rise added on each of several days."""

from circadiand.alerts.policy import Plan
from circadiand.alerts.temperature_rise import TemperatureRise
from circadiand.analysis import Recording
from circadiand.times import DAY, HOUR, zone_named
from tests.support.recordings import DATA, read, simulated_steadily

ZONE = zone_named("America/Sao_Paulo")


def onsets(epochs, start=0, celsius=0.0):
    rule = TemperatureRise()
    for epoch in epochs:
        if start <= epoch.time < start + DAY:
            epoch = epoch._replace(temperature=epoch.temperature + celsius)
        rule.update(epoch, epoch.end, ZONE, Plan())
    return [episode.onset.time for episode in rule.episodes]


def recordings():
    if not (DATA / "acttrust_long").is_dir():
        return {"a SIMULATED patient": simulated_steadily(24)}
    return {name: read(DATA / "acttrust_long" / name, ZONE.key) for name in ("input1.txt", "Example_Log.txt")}


for name, readings in recordings().items():
    labelled = Recording.of(readings, ZONE).epochs
    worn = [epoch for epoch, wear in labelled if wear == "worn" and epoch.temperature is not None]
    starts = range(worn[0].time + 10 * DAY, worn[-1].time - DAY, 53 * HOUR)
    caught = {
        celsius: sum(any(0 < time - start <= DAY + HOUR for time in onsets(worn, start, celsius)) for start in starts)
        for celsius in (1.5, 2, 3)
    }
    print(f"{name}: {len(onsets(worn))} alerts as worn; of {len(starts)} rises of a day, caught by °C: {caught}")
