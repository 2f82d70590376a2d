"""Axivity AX3 and AX6: a serial port for commands and a drive for the recording."""
