"""Recordings on disk, with a module for each format. `disk.read_files` is the way in."""
