"""The work of `circadiand clinic doctor`, `backup` and `restore`.

`checks` and `broker_checks` examine a clinic. `backup` writes the file that `archive` defines and `restore` reads, and
both take from the configuration only its `outline`. `copies` copies a database that is in use.
"""
