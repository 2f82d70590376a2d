"""Drivers bring readings in from devices. Their decoders take bytes and do no I/O."""
