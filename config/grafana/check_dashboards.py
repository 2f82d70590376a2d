"""Checks config/grafana/dashboards against Grafana's own TypeScript types. Needs npm, and downloads two packages."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

FOLDER = Path(__file__).with_name("dashboards")
PACKAGES = ("@grafana/schema@13.2.3", "typescript@5.9")
PANELS = "./node_modules/@grafana/schema/dist/types/raw/composable"
CUSTOM = {
    "timeseries": "grafana.GraphFieldConfig",
    "table": "grafana.TableFieldOptions",
    "statetimeline": "statetimeline.FieldConfig",
}
# JSON holds an enum's value, where TypeScript would want its member.
PREAMBLE = f"""
import type * as grafana from "@grafana/schema";
import type * as timeseries from "{PANELS}/timeseries/panelcfg/x/types.gen";
import type * as table from "{PANELS}/table/panelcfg/x/types.gen";
import type * as statetimeline from "{PANELS}/statetimeline/panelcfg/x/types.gen";
type Json<T> = T extends string ? `${{T}}` : T extends number ? number
  : T extends object ? {{[K in keyof T]: Json<T[K]>}} : T;
"""


def typed_parts(board: dict) -> Iterator[tuple[str, object]]:
    """The dashboard's type leaves the parts that depend on a plug-in open, so each is checked alone."""
    for annotation in board["annotations"].get("list", []):
        del annotation["target"]  # InfluxDB's queries have no published type
    yield "grafana.Dashboard", board
    for panel in board["panels"]:
        plugin = panel["type"].replace("-", "")
        custom = f"Partial<{CUSTOM[plugin]}>"
        yield f"Partial<{plugin}.Options>", panel["options"]
        yield custom, panel["fieldConfig"]["defaults"].get("custom", {})
        for override in panel["fieldConfig"]["overrides"]:
            for setting in override["properties"]:
                section, _, name = setting["id"].rpartition(".")
                yield custom if section == "custom" else "grafana.FieldConfig", {name: setting["value"]}


def main() -> int:
    parts = [part for path in sorted(FOLDER.glob("*.json")) for part in typed_parts(json.loads(path.read_text()))]
    source = "".join(f"const part{n}: Json<{kind}> = {json.dumps(value)};\n" for n, (kind, value) in enumerate(parts))
    with TemporaryDirectory() as scratch:
        Path(scratch, "check.ts").write_text(PREAMBLE + source)
        subprocess.run(["npm", "install", "--silent", "--ignore-scripts", "--prefix", scratch, *PACKAGES], check=True)
        options = "--noEmit --strict --skipLibCheck --module esnext --moduleResolution bundler check.ts"
        failed = subprocess.run([Path(scratch, "node_modules/.bin/tsc"), *options.split()], cwd=scratch).returncode
    print(f"{len(parts)} parts checked: {'some do not fit' if failed else 'all fit'}")
    return failed


if __name__ == "__main__":
    sys.exit(main())
