"""The work of `circadiand clinic init`, `renew` and `enrol`, which set a clinic up and add patients to it.

`places` says where the files go and whose they are, `certificates` makes and checks those for TLS, and `founding` and
`renewal` write them. `enrol` adds a patient, `admission` gives them an account at the broker, and `enrolment` defines
the file that then goes to their home.
"""
