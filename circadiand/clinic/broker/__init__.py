"""The clinic's Mosquitto broker, whose accounts are kept by Mosquitto's dynamic security plugin.

`mosquitto` writes the broker's configuration, and `accounts` says what each account may do. `control` gives the running
broker commands, with which `credentials` grants, suspends and removes a gateway's access.
"""
