"""A circadian rhythm monitor for a patient's home gateway.

The public Python surface is `__all__` here, in `circadiand.api` and in `circadiand.plugin`. All else is
internal; programs rely on the commands, configuration keys, MQTT topics and InfluxDB fields instead.
"""

__all__ = ["__version__"]
__version__ = "0.1.0"
