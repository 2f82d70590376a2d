"""Sinks send results out of the gateway: to InfluxDB, and with the alerts to the clinic over MQTT.

Results wait in the store, in a queue called the outbox, until a sink has delivered them. So an outage loses nothing,
though something may be delivered twice. Each sink goes at its own pace.

`influx` and `mqtt` are the two sinks. `results` shares the second's connection, and sends what `batching` makes in the
format of `batches`. The clinic uses that format too, and both `influx_client` and `mqtt_client`.
"""
