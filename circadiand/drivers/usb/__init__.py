"""Loggers that are read when they are docked."""
