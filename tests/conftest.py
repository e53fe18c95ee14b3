import gc

import pytest
from hypothesis import settings

from benchmarks.public_data import DATA

gc.set_threshold(50_000)  # the libraries make millions of objects that are never garbage

_LONGEST = ("every_kind", "resume", "estimates", "workers", "cluster")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets. Mark tests that use it `realdata`."""
    if not DATA.is_dir():
        pytest.skip(f"no public data at {DATA}; set SENSORPROOF_DATA to its folder")
    return DATA


def pytest_collection_modifyitems(items):
    """The long files go first, so that no core sits idle at the end. The very first compiles the
    kernels, which every worker process would otherwise do for itself."""
    first = [f"test_{name}.py" for name in _LONGEST]
    items.sort(key=lambda item: [*first, item.path.name].index(item.path.name))


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and workers must agree on a test's name."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_finish():
    """What is imported by now stays for good, and scanning it for garbage slows every test."""
    gc.freeze()
