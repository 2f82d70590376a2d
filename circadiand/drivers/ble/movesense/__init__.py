"""Movesense sensors, through the GATT sensor data protocol (GSP) of firmware 2.3."""
