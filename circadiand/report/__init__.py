"""The report for the care team: one HTML file with no script, which asks for nothing when it is opened."""

MOST_DAYS = 180  # more could not be read on one page
