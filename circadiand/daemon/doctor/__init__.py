"""The work of `circadiand doctor`, which finds what would keep a gateway from working and changes nothing.

`examine` runs the checks in `devices`, `host` and `servers`. `result` holds what a check returns.
"""
