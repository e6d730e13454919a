"""Only the root rank touches the output files. The others feed it fields, and share its fate."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from atmos.errors import InputError, ModelFailure
from atmos.parallel.ranks import Ranks

Result = TypeVar("Result")


def on_root(ranks: Ranks, action: Callable[[], Result]) -> Result:
    """Do `action` on the root. Every rank returns its small result, or raises its refusal."""
    return write_on_root(ranks, lambda _: action(), ())


def write_on_root(
    ranks: Ranks, write: Callable[[Iterator[Any]], Result], gathered: Iterable[Any]
) -> Result:
    """The same for `write(gathered)`, where getting each item of `gathered` is collective.

    All ranks go through the items to the end even if the write fails, so that none is left waiting.
    """
    items = iter(gathered)
    if ranks.count == 1:
        return write(items)
    result: Any = None
    failure: Exception | None = None
    if ranks.is_root:
        try:
            result = write(items)
        except (InputError, ModelFailure) as error:
            failure = error
    for _ in items:
        pass
    result, failure = ranks.from_root((result, failure))
    if failure:
        raise failure
    return result
