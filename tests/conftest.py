import pytest
from hypothesis import settings

from benchmarks.public_data import DATA

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets. Mark tests that use it `realdata`."""
    if not DATA.is_dir():
        pytest.skip(f"no public data at {DATA}; set SENSORPROOF_DATA to its folder")
    return DATA


def pytest_collection_modifyitems(items):
    """The long files go first, so that no core sits idle at the end."""
    longest = ("test_resume.py", "test_every_kind.py", "test_cluster.py", "test_workers.py")
    items.sort(key=lambda item: item.path.name not in longest)


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and workers must agree on a test's name."""
    return argname if isinstance(val, bytes) else None
