"""Estimates of dim-light melatonin onset (DLMO): from light by an oscillator, or by a model that a site trains.

Neither has been checked against measured melatonin.
"""
