"""The care team's end of MQTT: it stores alerts from any number of gateways, and sees that they reach a person."""
