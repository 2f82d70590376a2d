"""One method a module: numbers in, numbers out, no I/O, clock or configuration.

Online estimators are dataclasses whose fields are their whole state, so a checkpoint can hold them.
`update` takes the next observation. Those that look ahead return the answers that became final,
oldest first and one for each observation, and have `flush` to answer the rest when a recording ends.
"""
