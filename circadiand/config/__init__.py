"""Reads a YAML configuration file into validated settings.

`load` reads the file and words its mistakes. The keys are pydantic models: a gateway's are in `settings` and `devices`,
and the clinic's in `clinic`. `values` has the types that they share, and `phase_model` reads and writes the model file
that one key names. docs/configuration.md describes the keys for users.
"""
