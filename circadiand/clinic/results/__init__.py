"""Takes the results that gateways send, keeps what the desk shows, and passes all of it on to InfluxDB.

Results have their own queue, thread and SQLite file, so that no alert waits for them. `service` runs the tasks.
`intake` checks each batch and stores it. `store` opens the file, `reader` reads it, and `blocks` packs what it keeps.
`outbox` holds what InfluxDB has yet to take, which `forwarder` writes after `field_types` has checked it.
"""
