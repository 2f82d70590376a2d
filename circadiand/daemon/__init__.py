"""The gateway: the process that runs in a patient's home, and the commands that set it up and look after it.

`service` is the entry point. It opens a `gateway`, which runs the drivers, the engine and the sinks as supervised
asyncio tasks. A reading passes through these modules:

- `inbox` commits it to the store's journal, with the body site and kind of count that `labels` gives it.
  `units` and `custody` keep out what a reused logger recorded of someone else.
- `pipeline` runs the engine over the journal and stores the results.
- `alerting` turns what the engine found into alerts, and uses `silence` to time a lack of data.
- `summary` makes the status that the sinks send along with results and alerts.

In the other direction, `care_team` carries out the clinic's commands, and `plan` keeps them for the engine.
`excluding`, `path_tests` and `erasure` each do the work of one command, and `requests` takes those from the terminal.

The rest keeps an unattended machine working. `clock` decides what time to believe. `housekeeping` watches the store,
`recovery` replaces a damaged one, `standby` waits for a failed disk, and `retention` deletes old data. `memory` and
`warm_up` prepare the process.

The packages `setup`, `doctor`, `upkeep` and `demo` do the work of the commands other than `run`.
"""
