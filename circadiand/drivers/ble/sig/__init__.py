"""Any device with a standard Bluetooth SIG thermometer, environment or heart rate service.

`driver` streams from it, and `decode` decodes its values.
"""
