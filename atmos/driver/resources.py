"""The memory that a case needs, and the memory that there is."""

import os

from atmos.core.component import Setup
from atmos.core.state import STATE_FIELDS
from atmos.driver.chain import Chain
from atmos.errors import InputError

_PROGRAM_BYTES = 220_000_000
"""Python, numba and the loaded kernels."""
_TEMPORARY_FIELDS = 4
"""Three-dimensional arrays that exist only while the initial state or a file is made."""


def memory_needed(setup: Setup, chain: Chain | None = None, history_bytes: int = 0) -> int:
    """Bytes; without a chain, the least that any case on this grid needs."""
    nlev = setup.levels.nlev
    rows = {"lev": nlev, "ilev": nlev + 1, None: 1}
    fields = chain.fields if chain else STATE_FIELDS
    values = sum(rows[field.vertical] for field in fields) + _TEMPORARY_FIELDS * nlev
    working = chain.core.working_bytes() if chain else 0
    return _PROGRAM_BYTES + 8 * values * setup.grid.ncol + working + history_bytes


def restart_bytes(setup: Setup, chain: Chain) -> int:
    """The size of one restart, without the history's partial averages."""
    deep = {field.name for field in chain.fields if field.vertical}
    staggered_winds = 2
    layers = len(deep.intersection(chain.restart_fields)) + staggered_winds
    return 8 * setup.grid.ncol * (layers * setup.levels.nlev + len(chain.restart_fields))


def require_memory(setup: Setup, needed: int) -> int:
    """Return `needed`, or refuse a case that cannot fit in this machine."""
    present = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > present:
        raise InputError(
            f"{setup.settings.cite('grid')} with {setup.levels.nlev} levels needs at least "
            f"{size_text(needed)} of memory, and this machine has {size_text(present)}. Use a "
            "coarser grid, or fewer levels, tracers or history fields."
        )
    return needed


def size_text(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
