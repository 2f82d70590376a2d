"""Writes config/schemas from circadiand/messages.py and circadiand/sinks/batches.py."""

import json
from pathlib import Path

from circadiand import messages
from circadiand.sinks import batches

FOLDER = Path(__file__).parent
KINDS = ("alert", "status", "receipt", "command", "reply", "results", "result_receipt")


def schema_text(kind: str) -> str:
    schema = getattr(batches if kind == "results" else messages, kind.upper()).json_schema()
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=2) + "\n"


if __name__ == "__main__":
    for kind in KINDS:
        (FOLDER / f"{kind}.json").write_text(schema_text(kind))
