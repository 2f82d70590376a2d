"""The Grafana dashboards. `python -m config.grafana.generator` writes them to config/grafana."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from config.grafana.generator.patient import patient
from config.grafana.generator.ward import ward

FOLDER = Path(__file__).parents[1] / "dashboards"


def files() -> dict[str, str]:
    texts = {}
    for make in (patient, ward):
        board = json.loads(json.dumps(make().build(), cls=JSONEncoder))
        # The SDK adds some keys that Grafana's schema lacks, or that cannot be unset.
        for number, panel in enumerate(board["panels"], 1):
            panel["id"] = number
            panel["options"].pop("footer", None)
        for variable in board["templating"].get("list", []):
            for key in ("auto", "auto_min", "auto_count"):
                del variable[key]
        for control in (*board["links"], *board["annotations"].get("list", [])):
            del control["placement"]  # which would hide it in a menu
        texts[f"{make.__name__}.json"] = json.dumps(board, indent=1, sort_keys=True) + "\n"
    return texts
