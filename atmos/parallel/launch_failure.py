"""Makes one rank's failure that of all, with one rank to report it."""

import sys
import time
from collections.abc import Callable

from atmos.parallel.ranks import Ranks

_PATIENCE = 3.0
"""Seconds that a rank which has failed waits to hear that the others have too."""


class Lifeline:
    """A private channel among the ranks, which stays usable when one has dropped out of step."""

    def __init__(self, ranks: Ranks) -> None:
        self._ranks = ranks
        self._channel = None if ranks.count == 1 else ranks.communicator.Dup()

    def fail(self, status: int, report: Callable[[bool], None]) -> None:
        """Call `report` on the lowest of the ranks that have failed, telling it if all have.

        If all have, this returns on each, for an orderly exit. Otherwise the rest are waiting for
        messages that will never come, and every process is ended with `status`.
        """
        channel, rank = self._channel, self._ranks.rank
        if channel is None:
            report(True)
            return
        others = [other for other in range(self._ranks.count) if other != rank]
        nothing = bytearray()
        notices = [channel.Isend(nothing, other) for other in others]
        awaited = {other: channel.Irecv(nothing, other) for other in others}
        began = time.monotonic()
        while awaited := {other: notice for other, notice in awaited.items() if not notice.Test()}:
            a_lower_rank_reports = any(other not in awaited for other in range(rank))
            if time.monotonic() - began > _PATIENCE * (10 if a_lower_rank_reports else 1):
                try:
                    report(False)
                    sys.stdout.flush()
                    sys.stderr.flush()
                    time.sleep(0.2)  # for the launcher to pass the message on
                finally:
                    channel.Abort(status)
            time.sleep(0.005)
        for notice in notices:
            notice.Wait()
        if rank == 0:
            report(True)
        channel.Barrier()
