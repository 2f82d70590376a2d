"""The SQLite store: the journal of readings, and the results, alerts and outbox drawn from it."""
