"""Alert rules and the life cycle of an alert. Pure: results in, events out."""
