"""Singular spectrum analysis (SSA), as in Fossion et al. 2017, PLoS ONE 12: e0181762.

SSA splits a series into a trend, a circadian wave and faster (ultradian) parts without assuming their shape, so the
wave may differ from day to day. The window is 24 hours, and the mean is not subtracted first.

SSA needs an unbroken series. Gaps at the ends are cut off, and those inside are filled from the person's average day;
`filled_share` says how much. The filling is smooth, so it lowers the shares of fast components. Filled time is left
out of R², is NaN in the components, and gives no cycle.

>>> import numpy as np
>>> hours = np.arange(0.5, 7 * 24) % 24
>>> found = ssa(100 + 40 * np.cos(np.pi / 12 * (hours - 15)), step_minutes=60, clock_hours=hours)
>>> round(found.period_hours.mean), round(found.acrophase_hours.mean)
(24, 15)
"""

from circadiand.algorithms.ssa.spectrum import Ssa, ssa

__all__ = ["Ssa", "ssa"]
