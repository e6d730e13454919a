"""Real Fourier transforms for kernels."""

import numba
import numpy as np
from rocket_fft import r2r_fftpack

from atmos.numerics.arrays import Array
from atmos.numerics.jit import inline

_LAST_AXIS = np.array([1])

if numba.config.DISABLE_JIT:  # rocket-fft has no uncompiled form
    from scipy import fftpack

    def transform_rows(rows: Array, forward: bool) -> None:
        rows[:] = fftpack.rfft(rows) if forward else fftpack.irfft(rows) * rows.shape[1]

else:

    @inline
    def transform_rows(rows: Array, forward: bool) -> None:
        """Transform each row in place, unscaled, to or from FFTPACK's order r0, r1, i1, r2 ..."""
        r2r_fftpack(rows, rows, _LAST_AXIS, forward, forward, 1.0, 1)
