import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_dir():
    folder = os.environ.get("ATMOS_REFERENCE_DIR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ATMOS_REFERENCE_DIR does not name the folder of reference files")
    return Path(folder)
