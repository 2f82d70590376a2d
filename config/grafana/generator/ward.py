"""Every patient, worst first, from each gateway's last heartbeat."""

from grafana_foundation_sdk.builders import common, dashboard, table
from grafana_foundation_sdk.models.dashboard import DataTransformerConfig

from config.grafana.generator.parts import ORANGE, RED, board, listing, settings

_SILENT_SECONDS = 2 * 3600  # the clinic's default for gateway_silent
# A silent gateway cannot raise its own concern. InfluxQL has no min(), and n + 1 - |n - 1| is 2 min(n, 1).
_SILENCES = f'floor(abs(${{__to:date:seconds}} - "sent") / {_SILENT_SECONDS})'
_CONCERN = f'"concern" + 100 * ({_SILENCES} + 1 - abs({_SILENCES} - 1))'
_COLUMNS = {
    "Concern": _CONCERN,
    "Open alerts": '"alert_kinds"',
    "Unacknowledged": '"unacknowledged_alerts"',
    "RI": '"ri"',
    "Baseline RI": '"baseline_ri"',
    "Baseline days": '"baseline_days"',
    "I<O": '"dichotomy"',
    "Last contact": '"sent" * 1000',
    "Last reading": '"last_reading" * 1000',
    "Failing": '"failing_parts"',
}
_FIELDS = (
    *("concern", "open_alerts", "unacknowledged_alerts", "alert_kinds", "alert_summary", "failing_parts"),
    *("ri", "baseline_ri", "baseline_days", "dichotomy", "last_reading"),
)
_TO_PATIENT = [{"title": "Open the patient", "url": "/d/circadiand-patient?var-patient=${__value.raw:percentencode}"}]


def _heartbeats(columns: dict[str, str], condition: str, outer_condition: str = "") -> str:
    """Fields beside one last() come from that point, so an RI that is unknown now does not show an old value."""
    fields = ", ".join(f'"{field}"' for field in _FIELDS)
    latest = f'SELECT last("sent_at") AS "sent", {fields} FROM "gateway" WHERE {condition} GROUP BY "patient"'
    selection = ", ".join(f'{expression} AS "{name}"' for name, expression in columns.items())
    return f'SELECT {selection} FROM ({latest}){outer_condition} GROUP BY "patient"'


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


def overview(title: str, condition: str) -> table.Panel:
    description = (
        "Concern adds 400 for an open alert about health, 200 for a gateway silent for 2 hours, 100 for another open "
        "alert or a gateway that cannot score, and 1 for each 0.01 that RI is below its baseline. It only orders the "
        "list. An empty cell is unknown."
    )
    return (
        _worst_first(listing(title, description, _heartbeats(_COLUMNS, condition)))
        .override_by_regexp("/^Last /", settings({"unit": "dateTimeFromNow"}))
        .override_by_regexp("/RI$/", settings({"decimals": 2}))
        .override_by_name("I<O", settings({"unit": "percent", "decimals": 1}))
    )


def ward() -> dashboard.Dashboard:
    columns = {"Concern": _CONCERN, "Open": '"open_alerts"', "Summary": '"alert_summary"'}
    alerts = listing(
        "Open alerts",
        "Each patient's newest open alert, with those about health before others. The clinic's own are not here.",
        _heartbeats(columns, "$timeFilter", ' WHERE "open_alerts" > 0'),
    ).override_by_regexp("/^(patient|Patient|Concern|Open)$/", settings({"custom.width": 130}))
    return (
        board("Ward", "Every gateway heard in the time range, worst first.")
        .refresh("1m")
        .with_panel(overview("Patients", "$timeFilter").height(14))
        .with_panel(_worst_first(alerts).inspect(True).height(10))
    )
