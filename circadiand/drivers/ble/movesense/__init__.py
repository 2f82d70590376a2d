"""Movesense sensors, through the GATT sensor data protocol (GSP) of firmware 2.3.

`driver` runs each visit, and `client` makes its requests. `gsp` decodes the packets, `sbem` decodes a downloaded log,
and `timeline` turns both into samples and readings.
"""
