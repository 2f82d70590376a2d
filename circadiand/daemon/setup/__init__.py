"""The work of `circadiand scan` and `circadiand init`, which set a gateway up.

`discovery` finds devices, `interview` asks the installer's questions, and `first_config` writes the file.
"""
