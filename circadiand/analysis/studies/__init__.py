"""Studies of many people, behind `evaluate` and `phase train`.

Each fits a site's own thresholds or model, and checks the result on people who were left out of the fit.
"""
