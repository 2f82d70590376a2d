"""What both dashboards are made of."""

from grafana_foundation_sdk.builders import common, dashboard, table, timeseries
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models.dashboard import DashboardCursorSync, DashboardLinkType, DynamicConfigValue

SOURCE = kinds.DataSourceRef(type_val="influxdb", uid="circadiand")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, SKY, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#56B4E9", "#D55E00", "#999999"
DASHED = {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}, "custom.showPoints": "never"}
# The patient is typed or comes from the address, so Grafana is asked to quote it.
PATIENT = '"patient" = ${patient:singlequote}'
SHOWN = f"{PATIENT} AND $timeFilter"


class Query:
    """The SDK has no builder for InfluxQL."""

    def __init__(self, text: str, **keys: object) -> None:
        self._keys = {"refId": "A", "rawQuery": True, "query": text, **keys}

    def build(self) -> UnknownDataquery:
        return UnknownDataquery(self._keys)


def settings(values: dict[str, object]) -> list[DynamicConfigValue]:
    return [DynamicConfigValue(name, value) for name, value in values.items()]


def board(title: str, description: str) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("Dashboards").type(DashboardLinkType.DASHBOARDS).tags(["circadiand"])
    return (
        dashboard.Dashboard(title)
        .uid(f"circadiand-{title.lower()}")
        .description(f"{description} It supports decisions and is not a certified medical device.")
        .tags(["circadiand"])
        .link(others)
        .time("now-30d", "now")
        .refresh("5m")
        .tooltip(DashboardCursorSync.CROSSHAIR)
    )


class Chart(timeseries.Panel):
    def __init__(self, title: str, description: str) -> None:
        super().__init__()
        self.title(title).description(description).datasource(SOURCE).span(12).height(8).line_width(2)
        legend = common.VizLegendOptions().show_legend(True).display_mode(kinds.LegendDisplayMode.LIST)
        self.legend(legend.placement(kinds.LegendPlacement.BOTTOM))
        self.tooltip(common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI).sort(kinds.SortOrder.NONE))

    def series(self, name: str, query: str, colour: str, style: dict[str, object] | None = None) -> "Chart":
        self.with_target(Query(query, refId=name, alias=name, resultFormat="time_series"))
        colouring = {"color": {"mode": "fixed", "fixedColor": colour}}
        return self.override_by_name(name, settings(colouring | (style or {})))


def listing(title: str, description: str, query: str, widths: dict[str, int]) -> table.Panel:
    """Columns that have no width, in pixels, share the room that is left, and take at least 150 each."""
    panel = table.Panel().title(title).description(description).datasource(SOURCE).span(24)
    panel.override_by_regexp("/.*/", settings({"custom.wrapText": True, "custom.wrapHeaderText": True}))
    for column, width in widths.items():
        panel.override_by_name(column, settings({"custom.width": width}))
    return panel.with_target(Query(query, resultFormat="table"))
