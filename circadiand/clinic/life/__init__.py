"""A patient's life at the clinic, from enrolment to erasure.

`changes` holds what staff can do about a patient, such as a pause or a discharge. `daily_tests` checks that each home
can still reach the clinic. `revocation` has the broker refuse a discharged patient's gateway. `export` writes out
everything about a patient, and `erasure` removes it.
"""
