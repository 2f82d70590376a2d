"""Reads a table of any layout: finds its header, works out what each column holds, and parses its rows."""
