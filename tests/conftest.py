import contextlib
import gc
import os

# Before NumPy loads: tests already run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The many processes that tests start should not each compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# The tests write, flush and delete a gigabyte of small files, so they use memory if it has room.
with contextlib.suppress(AttributeError, OSError):
    memory = os.statvfs("/dev/shm")
    if memory.f_bavail * memory.f_frsize > 6e9 and not memory.f_flag & os.ST_NOEXEC:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", "/dev/shm")

import pytest
from hypothesis import settings

from stormswath.pipeline.batch.executors.tuning import tune_own_process

tune_own_process()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def loopback_only(tmp_path_factory):
    """Even a test that forgets its endpoint reaches nothing beyond this machine."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(
        AWS_ENDPOINT_URL="http://127.0.0.1:9",
        AWS_EC2_METADATA_DISABLED="true",
        no_proxy="127.0.0.1",
        XDG_CACHE_HOME=str(tmp_path_factory.mktemp("cache")),
    )


def pytest_collection_modifyitems(items):
    """These are the longest. At the end they would leave the other workers idle."""
    items.sort(key=lambda item: item.path.name != "test_project.py")


def pytest_collection_finish():
    gc.freeze()  # What has been imported by now need never be searched for garbage.
