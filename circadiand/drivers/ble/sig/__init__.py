"""Any device with the Bluetooth SIG thermometer, environment or heart rate service."""
