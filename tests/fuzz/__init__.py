"""Fuzzing of everything that parses bytes from outside: `python -m tests.fuzz`. `targets.py` lists what is fuzzed."""
