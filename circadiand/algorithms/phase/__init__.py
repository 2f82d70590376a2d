"""Estimates of dim-light melatonin onset (DLMO), the evening hour that marks the phase of a person's body clock.

There are two methods, and neither has been checked against measured melatonin:

- `light` drives a published model of the body clock, `oscillator`, with the light that the logger saw.
- `model` applies a linear model that a site has trained on its own measurements. `signals` prepares its inputs,
  `armax` fits it, and `training` chooses among the fits.
"""
