"""Readings in, results out: a pure function of the journal, with all its state in dataclass fields."""
