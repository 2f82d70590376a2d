"""Simulated devices, written from the protocol descriptions. They use none of the decoders under test."""
