"""The public names, a line each, under tests/interface. Lines may be added, and are never removed or changed."""

import os

from tests.support.recordings import ROOT


def assert_pinned(name, lines):
    path, found = ROOT / "tests" / "interface" / f"{name}.txt", set(lines)
    pinned = set(path.read_text().splitlines()) if path.exists() else set()
    if os.environ.get("PIN_NEW_NAMES"):
        pinned |= found
        path.write_text("".join(f"{line}\n" for line in sorted(pinned)))
    assert sorted(pinned - found) == [], "programs written against a release rely on these"
    assert sorted(found - pinned) == [], "new public names: run the tests once with PIN_NEW_NAMES=1"
