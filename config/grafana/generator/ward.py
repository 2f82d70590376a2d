"""Every patient, worst first, from each gateway's last heartbeat."""

from grafana_foundation_sdk.builders import common, dashboard, table
from grafana_foundation_sdk.models.dashboard import DataTransformerConfig

from config.grafana.generator.parts import ORANGE, RED, board, listing, settings

_LISTED_FOR = "30d"
_SILENT_AFTER = "2h"  # the clinic's default for gateway_silent
_SILENCE_CONCERN = 200
_COLUMNS = {
    "Open alerts": '"alert_kinds"',
    "Unacknowledged": '"unacknowledged_alerts"',
    "Failing": '"failing_parts"',
    "RI": '"ri"',
    "Baseline RI": '"baseline_ri"',
    "Baseline days": '"baseline_days"',
    "I<O": '"dichotomy"',
    "Last contact": '"sent" * 1000',
    "Last reading": '"last_reading" * 1000',
}
_FIRST_WIDTHS = {"patient": 110, "Concern": 100}
_WIDTHS = {
    **_FIRST_WIDTHS,
    "Unacknowledged": 135,
    "Failing": 110,
    "RI": 55,
    "Baseline RI": 80,
    "Baseline days": 80,
    "I<O": 70,
    "Last contact": 115,
    "Last reading": 115,
}
_FIELDS = (
    *("open_alerts", "unacknowledged_alerts", "alert_kinds", "alert_summary", "failing_parts"),
    *("ri", "baseline_ri", "baseline_days", "dichotomy", "last_reading"),
)
_TO_PATIENT = [{"title": "Open the patient", "url": "/d/circadiand-patient?var-patient=${__value.raw:percentencode}"}]


def _last_heartbeat(within: str, added_concern: int, conditions: tuple[str, ...]) -> str:
    """Fields beside one last() come from that point, so an RI that is unknown now does not show an old value."""
    fields = ", ".join(f'"{field}"' for field in _FIELDS)
    condition = " AND ".join((*conditions, f"time > now() - {within}", "time <= now()"))
    return (
        f'SELECT last("sent_at") AS "sent", "concern" + {added_concern} AS "points", {fields} '
        f'FROM "gateway" WHERE {condition} GROUP BY "patient"'
    )


def _heartbeats(columns: dict[str, str], *conditions: str, outer_condition: str = "") -> str:
    """A row for each patient as they are now, whatever the dashboard's time range.

    A silent gateway cannot raise its own concern, and the end of the range is no measure of silence, since for "Today"
    it lies in the future. InfluxQL allows now() only in a condition on time. So each last heartbeat is selected with
    the points for silence, and again without them if it is recent, and min() keeps the right one.
    """
    as_silent = _last_heartbeat(_LISTED_FOR, _SILENCE_CONCERN, conditions)
    as_heard = _last_heartbeat(_SILENT_AFTER, 0, conditions)
    selection = ", ".join(f'{expression} AS "{name}"' for name, expression in columns.items())
    return (
        f'SELECT min("points") AS "Concern", {selection} FROM ({as_silent}), ({as_heard}){outer_condition} '
        'GROUP BY "patient"'
    )


def _worst_first(panel: table.Panel) -> table.Panel:
    steps = [{"value": None, "color": "transparent"}, {"value": 100, "color": ORANGE}, {"value": 400, "color": RED}]
    colours = {
        "thresholds": {"mode": "absolute", "steps": steps},
        "color": {"mode": "thresholds"},
        "custom.cellOptions": {"type": "color-background"},
    }
    return (
        panel.with_transformation(DataTransformerConfig("organize", options={"excludeByName": {"Time": True}}))
        .sort_by([common.TableSortByFieldState().display_name("Concern").desc(True)])
        .override_by_name("Concern", settings(colours))
        .override_by_name("patient", settings({"displayName": "Patient", "links": _TO_PATIENT}))
    )


def overview(title: str, *conditions: str) -> table.Panel:
    description = (
        "The present state, whatever the time range. Concern adds 400 for an open alert about health, 200 for a "
        "gateway silent for 2 hours, 100 for another open alert or a gateway that cannot score, and 1 for each 0.01 "
        "that RI is below its baseline. It only orders the list. An empty cell is unknown."
    )
    return (
        _worst_first(listing(title, description, _heartbeats(_COLUMNS, *conditions), _WIDTHS))
        .override_by_regexp("/^Last /", settings({"unit": "dateTimeFromNow"}))
        .override_by_regexp("/RI$/", settings({"decimals": 2}))
        .override_by_name("I<O", settings({"unit": "percent", "decimals": 1}))
    )


def ward() -> dashboard.Dashboard:
    columns = {"Open": '"open_alerts"', "Summary": '"alert_summary"'}
    alerts = listing(
        "Open alerts",
        "Each patient's newest open alert, with those about health before others. The clinic's own are not here.",
        _heartbeats(columns, outer_condition=' WHERE "open_alerts" > 0'),
        _FIRST_WIDTHS | {"Open": 70},
    )
    return (
        board("Ward", "The present state of every gateway heard in the last 30 days, worst first.")
        .refresh("1m")
        .with_panel(overview("Patients").height(14))
        .with_panel(_worst_first(alerts).inspect(True).height(10))
    )
