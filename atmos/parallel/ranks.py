"""The processes of a run, and the few ways in which they talk."""

from collections.abc import Sequence
from typing import Any, TypeVar

from atmos.numerics.arrays import Array

Value = TypeVar("Value")


class Ranks:
    """Wraps an mpi4py communicator. Without one it is a single process, and MPI is never loaded.

    Every rank must make the same calls in the same order, from its main thread.
    """

    def __init__(self, communicator: Any = None) -> None:
        self.communicator = communicator
        self.count: int = 1 if communicator is None else communicator.Get_size()
        self.rank: int = 0 if communicator is None else communicator.Get_rank()

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def from_all(self, value: Value) -> list[Value]:
        """Every rank's small Python object, in the order of the ranks."""
        return [value] if self.count == 1 else self.communicator.allgather(value)

    def from_root(self, value: Value) -> Value:
        """The root's small Python object."""
        return value if self.count == 1 else self.communicator.bcast(value)

    def swap(self, parcels: Sequence[tuple[int, Array, Array]]) -> None:
        """For each (rank, outgoing, incoming), trade contiguous arrays with that other rank.

        The other rank names this one likewise. Either array may be empty.
        """
        receipts = [self.communicator.Irecv(incoming, rank) for rank, _, incoming in parcels]
        dispatches = [self.communicator.Isend(outgoing, rank) for rank, outgoing, _ in parcels]
        for request in (*receipts, *dispatches):
            request.Wait()
