"""Sinks send results out of the gateway: measurements to InfluxDB, and alerts to the clinic over MQTT.

Results wait in the store, in a queue called the outbox, until a sink has delivered them. So an outage loses nothing,
though something may be delivered twice. Each sink goes at its own pace.
"""
