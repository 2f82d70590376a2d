"""Drivers for loggers that are read when they are docked: `axivity` for activity and `ibutton` for temperature."""
