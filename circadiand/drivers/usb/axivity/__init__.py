"""Axivity AX3 and AX6. A docked logger appears as a serial port for commands and a drive with the recording.

`driver` runs each visit. `port` sends the `commands`, `drive` copies the recording, and `timeline` reduces the copy to
readings.
"""
