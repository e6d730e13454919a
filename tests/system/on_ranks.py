"""Runs several cases in one launch of ranks. Each argument is `run|restart:THREADS:FOLDER`."""

import sys

from atmos.case.directory import open_case
from atmos.driver.run import Session, restart_case, run_case
from atmos.parallel.launch_signals import StopSignals
from atmos.parallel.launch_world import join_ranks, launched_as

if __name__ == "__main__":
    session = Session(join_ranks(launched_as(None)), StopSignals())
    for job in sys.argv[1:]:
        command, threads, folder = job.split(":", 2)
        act = run_case if command == "run" else restart_case
        act(open_case(folder), int(threads), session=session)
