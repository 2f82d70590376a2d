"""The report's figures, a module for each kind, which `page` draws.

A figure with nothing to show raises InsufficientDataError, and the page prints the reason in its place.
"""
