"""Non-wear against the off-wrist state (STATE 4) that the two long ActTrust logs carry."""

import numpy as np

from circadiand.analysis import Recording
from tests.support.recordings import UTC, read, real

for name in ("input1.txt", "Example_Log.txt"):
    path = real(f"acttrust_long/{name}")
    rows = [line.split(";") for line in path.read_text("latin-1").splitlines() if line[:1].isdigit()]
    theirs = np.array(list({row[0]: row[-1] == "4" for row in rows}.values()))
    ours = np.array([wear == "not_worn" for _, wear in Recording.of(read(path), UTC).epochs])
    print(f"{name}: sensitivity {ours[theirs].mean():.3f}, specificity {1 - ours[~theirs].mean():.4f}")
