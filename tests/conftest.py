import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

DATA = Path(os.environ.get("SENSORPROOF_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets. Mark tests that use it `realdata`."""
    if not DATA.is_dir():
        pytest.skip(f"no public data at {DATA}; set SENSORPROOF_DATA to its folder")
    return DATA
