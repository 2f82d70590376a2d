"""Recordings in files: the readers, and the driver that watches a folder."""
