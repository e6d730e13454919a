import pytest

import atmos


@pytest.fixture
def new_case(tmp_path):
    """Makes an f10 case of four steps that writes every step in double precision."""

    def create(name="c", compset="FHS94", **settings):
        short = {"stop_option": "nsteps", "stop_n": 4, "nhtfrq": 1, "mfilt": 3, "ndens": 1}
        return atmos.create_case(tmp_path / name, compset, res="f10", settings=short | settings)

    return create
