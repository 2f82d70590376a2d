"""Wires drivers, store, engine and sinks into supervised asyncio tasks."""
