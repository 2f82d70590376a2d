"""Setting a gateway up, looking at it, and getting its data out. None of this disturbs a running daemon."""
