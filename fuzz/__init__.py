"""Fuzzing of everything that parses bytes from outside: `python -m fuzz`. `targets.py` lists what is fuzzed."""
