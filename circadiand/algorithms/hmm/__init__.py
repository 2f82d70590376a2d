"""The harmonic hidden Markov model of Huang et al. 2018, J. R. Soc. Interface 15: 20170885.

In each 5-minute bin a person is in one of three hidden states: at rest, moderately active or highly active. The chance
of moving between them follows a 24-hour wave. The fitted model gives the probability of rest at each time of day, and
from that the Rhythm Index (RI), which is 1 for rest at the same hours every day and 0 for rest at no particular time.

Throughout, `y` is the square root of each bin's mean count, and `slots` is each bin's time of day, from 0 to 287.
Read `model` first, then `fit` and `rhythm`. `filter` and `decode` give the states live and in retrospect.

>>> import numpy as np
>>> from circadiand.algorithms.hmm.fit import fit
>>> from circadiand.algorithms.hmm.rhythm import model_rhythm
>>> slots, rng = np.arange(7 * 288) % 288, np.random.default_rng(0)
>>> y = np.where(slots < 96, 1, rng.choice([10, 20], len(slots))) + rng.normal(0, 0.3, len(slots))
>>> rhythm = model_rhythm(fit(y, slots))  # of a week with rest from midnight to 08:00
>>> rhythm.ri > 0.9, round(rhythm.rest_hours), round(rhythm.rest_centre_hours)
(True, 8, 4)
"""
