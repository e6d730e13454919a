"""The piecewise parabolic method in one cell, shared by horizontal transport and remapping.

Colella and Woodward (1984, J. Comput. Phys. 54, 174), with the limiter of Lin (2004, Mon. Wea.
Rev. 132, 2293, appendix B). A cell's *mismatch* is half the change across it.
"""

from atmos.numerics.row_jit import inline
from atmos.numerics.vector_math import larger, smaller


@inline
def limited_mismatch(centred: float, behind: float, ahead: float) -> float:
    """Limit a mismatch by the differences to the two neighbours; zero at an extremum."""
    rising = larger(smaller(smaller(behind, ahead), centred), 0.0)
    falling = smaller(larger(larger(behind, ahead), centred), 0.0)
    return rising + falling


@inline
def swept_excess(fraction: float, near: float, far: float, mismatch: float) -> float:
    """How far the mean over `fraction` of a cell, next to one edge, exceeds the cell's mean.

    `near` and `far` are the values at that edge and at the other one, less the cell's mean.
    """
    limit = 2.0 * abs(mismatch)
    near = smaller(larger(near, -limit), limit)
    far = smaller(larger(far, -limit), limit)
    return (1.0 - fraction) * (near - fraction * (near + far))
