"""The demo: a simulated patient, played through a real gateway."""
