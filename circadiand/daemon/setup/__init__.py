"""The work of `circadiand scan` and `circadiand init`, which set a gateway up.

`discovery` finds devices, `interview` asks the installer's questions, and `first_config` writes the file.
`handover` does that from the clinic's enrolment file, also on a gateway that has served someone else.
"""
