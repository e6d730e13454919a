"""The memory that a case needs, and the memory that there is."""

from collections import Counter

from atmos.core.component import Setup
from atmos.core.state import STATE_FIELDS
from atmos.driver.chain import Chain
from atmos.errors import InputError
from atmos.parallel.launch_memory import MemoryLimit, memory_limits

_PROGRAM_BYTES = 220_000_000
"""Python, numba and the loaded kernels."""
_TEMPORARY_FIELDS = 4
"""Three-dimensional arrays that exist only while the initial state or a file is made."""
_GATHERED_FIELDS = 2
"""Of the whole globe, on the root: one being written, and its copy in the file's format."""


def memory_needed(setup: Setup, chain: Chain | None = None, history_bytes: int = 0) -> int:
    """Bytes on this rank; without a chain, the least that any case on this grid needs."""
    nlev = setup.levels.nlev
    rows = {"lev": nlev, "ilev": nlev + 1, None: 1}
    fields = chain.fields if chain else STATE_FIELDS
    values = sum(rows[field.vertical] for field in fields) + _TEMPORARY_FIELDS * nlev
    working = chain.core.working_bytes() if chain else 0
    if setup.ranks.count > 1 and setup.ranks.is_root:
        working += 8 * _GATHERED_FIELDS * nlev * setup.grid.whole.ncol
    return _PROGRAM_BYTES + 8 * values * setup.grid.ncol + working + history_bytes


def restart_bytes(setup: Setup, chain: Chain) -> int:
    """The size of one restart, without the history's partial averages."""
    deep = {field.name for field in chain.fields if field.vertical}
    staggered_winds = 2
    layers = len(deep.intersection(chain.restart_fields)) + staggered_winds
    return 8 * setup.grid.whole.ncol * (layers * setup.levels.nlev + len(chain.restart_fields))


def require_memory(setup: Setup, needed: int) -> int:
    """Given what this rank needs, return what all do; or refuse, on all, a case that cannot fit."""
    reports = setup.ranks.from_all((needed, memory_limits()))
    wanted: Counter[MemoryLimit] = Counter()
    for size, limits in reports:
        wanted.update(dict.fromkeys(limits, size))
    if exceeded := [limit for limit, size in wanted.items() if size > limit.size]:
        limit = min(exceeded, key=lambda limit: limit.size)
        sharing = sum(limit in limits for _, limits in reports)
        share = f" for {sharing} of its ranks on {limit.host}" if len(reports) > 1 else ""
        owner = "this job or container is allowed" if limit.group else "this machine has"
        remedies = "Ask for more, or use" if limit.group else "Use"
        if sharing > 1:
            remedies += " threads in place of ranks, more nodes,"
        raise InputError(
            f"{setup.settings.cite('grid')} with {setup.levels.nlev} levels needs at least "
            f"{size_text(wanted[limit])} of memory{share}, and {owner} {size_text(limit.size)}. "
            f"{remedies} a coarser grid, or fewer levels, tracers or history fields."
        )
    return sum(size for size, _ in reports)


def size_text(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
