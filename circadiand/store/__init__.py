"""A gateway's durable state, in one SQLite file.

`store` opens the file and gathers the classes that each look after some of its tables:

- `journal` holds the readings, from which the results can be recomputed. `early` holds back readings that are stamped
  in the future.
- `results` and `alerts` hold what was made of the readings. Each has an outbox: a table of what is still to be sent,
  which is written in the same transaction. `clinic_outbox` is a second one for results, and holds each as a `stretch`.
- `checkpoints` holds saved states of the engine, `commands` what the care team has sent, and `meta` single values.

`schema` defines the tables. `database` and `worker` provide connections and the thread that uses them, for the clinic
too. `faults` tells a failing disk from a damaged file, and `damage` and `salvage` replace a damaged one. `downloads`
and `files` write ordinary files safely.
"""
