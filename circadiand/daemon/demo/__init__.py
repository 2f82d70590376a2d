"""The work of `circadiand demo`: `patient` simulates a patient, and `run` plays them through a real gateway."""
