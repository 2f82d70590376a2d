"""Simulated gateways that all return at once to a real Mosquitto, InfluxDB and clinic. See docs/scaling.md."""
