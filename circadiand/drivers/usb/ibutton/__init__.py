"""The DS1921H iButton, a skin temperature logger, read through owserver, the 1-Wire server of OWFS.

One run of logging is called a mission. `driver` runs each visit, `owserver` talks to the server, and `mission` decodes
the log and times its samples.
"""
