"""`circadiand analyze`."""

import json
from typing import Annotated

import typer

from circadiand.cli import inputs
from circadiand.errors import ConfigError


@inputs.with_reader
def analyze(
    reader: inputs.Reader,
    files: inputs.Files,
    timezone: inputs.Timezone,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    only: Annotated[str | None, typer.Option(metavar="SECTION,...", help="Of recording and hmm.")] = None,
    no_mask: Annotated[bool, typer.Option("--no-mask", help="Treat every epoch as worn.")] = False,
) -> None:
    """Describe a whole recording, in retrospect."""
    readings = reader.load(files, timezone)

    from circadiand.analysis import Recording
    from circadiand.analysis import sections as analysis
    from circadiand.times import zone_named

    wanted = list(analysis.SECTIONS) if only is None else [name.strip().lower() for name in only.split(",")]
    if unknown := [name for name in wanted if name not in analysis.SECTIONS]:
        raise ConfigError(f"--only: there is no section {unknown[0]!r}; choose from {', '.join(analysis.SECTIONS)}")
    recording = Recording.of(readings, zone_named(timezone), mask=not no_mask)
    if recording.left_out:
        inputs.note(f"only {recording.basis} are analysed; {recording.left_out} epochs of other kinds are left out")
    sections = analysis.analyze(recording, wanted)
    if as_json:
        print(json.dumps(sections, allow_nan=False))
        return
    for name, section in sections.items():
        print(name)
        for key, value in section.items():
            if value is not None or key != "unknown_reason":
                print(f"  {key:<19}{'unknown' if value is None else value}")
