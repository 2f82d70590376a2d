"""`circadiand replay`."""

import json
from typing import Annotated

import typer

from circadiand.cli import inputs

_PATIENT = "replay"


def replay(
    files: inputs.Files,
    timezone: inputs.Timezone,
    as_json: Annotated[bool, typer.Option("--json", help="Print one event a line.")] = False,
    date_order: inputs.DateOrder = None,
    decimal: inputs.Decimal = None,
    utc_offset: inputs.UtcOffset = None,
    epoch_seconds: inputs.EpochSeconds = None,
    axis: inputs.Axis = inputs.AxisChoice.Y,
) -> None:
    """Show the days and alerts that the daemon would have made of a recording. Leaves no state."""
    readings = inputs.load(files, timezone, date_order, decimal, utc_offset, epoch_seconds, axis)

    from circadiand.alerts.lifecycle import reconcile
    from circadiand.engine.engine import Engine, EngineSettings
    from circadiand.engine.outputs import alert_message, day_message
    from circadiand.times import zone_named

    zone, engine = zone_named(timezone), Engine(EngineSettings(timezone))
    days = engine.feed(readings).days + engine.finish().days
    alerts = reconcile(_PATIENT, engine.episodes, [], engine.now)
    if not days:
        inputs.note("no day is complete: days end at noon")
    if as_json:
        events = [(day.known_at, day_message(day, zone)) for day in days]
        events += [(alert.finding.time, alert_message(alert, _PATIENT, zone)) for alert in alerts]
        for _, message in sorted(events, key=lambda event: event[0]):
            print(json.dumps(message))
    else:
        from circadiand.cli.tables import print_days

        print_days([day_message(day, zone) for day in days], [alert_message(a, _PATIENT, zone) for a in alerts])
