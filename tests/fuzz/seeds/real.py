"""Real files and device bytes, read in place. They are not part of this repository."""

import json
from collections.abc import Sequence

from tests.drivers.test_vectors import content
from tests.support.recordings import DATA


def real_seeds(pattern: str, simulated: Sequence[bytes]) -> list[bytes]:
    """Cut to about the size of the simulated ones, because whole recordings are too slow."""
    seeds = []
    for path in sorted(DATA.glob(pattern)) if pattern else ():
        if path.suffix == ".json":
            vectors = json.loads(path.read_text())["vectors"]
            seeds += [vector.get("text", "").encode() or content(vector) for vector in vectors]
        else:
            seeds.append(path.read_bytes())
    longest = 1024 + 2 * max(map(len, simulated))
    return [seed[:longest] for seed in seeds]
