"""Singular spectrum analysis with a 24-hour window, not centred (Fossion et al. 2017, PLoS ONE 12: e0181762).

SSA needs an unbroken series. Gaps at the ends are cut off, and those inside are filled from the person's
average day; `filled_share` says how much. The filling is smooth, so it lowers the shares of fast components.
It is left out of R², the reconstructions are NaN there, and a cycle that rests on it is not reported.
"""

from circadiand.algorithms.ssa.spectrum import Ssa, ssa

__all__ = ["Ssa", "ssa"]
