"""The `stormswath` command."""

import atexit
import gc
import io
import os
import sys

from stormswath.pipeline.batch.executors.tuning import tune_own_process


def main() -> None:
    # Before NumPy loads: the work is parallel by overpass, and idle BLAS threads only slow it.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # For the files that satpy opens.
    if isinstance(sys.stdout, io.TextIOWrapper):  # Batch jobs often have an ASCII locale.
        sys.stdout.reconfigure(errors="backslashreplace")
    tune_own_process()
    atexit.register(gc.freeze)  # The libraries' millions of objects need no sweeping at the end.
    from stormswath.pipeline.cli.app import app

    app(prog_name="stormswath")
