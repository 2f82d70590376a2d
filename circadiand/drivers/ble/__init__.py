"""Bluetooth Low Energy devices. Drivers reach the radio through `link` alone."""
