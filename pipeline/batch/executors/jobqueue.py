"""Worker jobs on Slurm or PBS."""

import asyncio
import contextlib
from typing import Any

import dask_jobqueue
from distributed.deploy.spec import ProcessInterface

from stormswath.config.settings import ClusterSettings

_SUBMIT_S = 120.0


def start(settings: ClusterSettings) -> Any:
    """A cluster with no jobs yet. Each worker is one process with one thread."""
    kind: Any = dask_jobqueue.SLURMCluster if settings.kind == "slurm" else dask_jobqueue.PBSCluster

    class Job(kind.job_cls):
        """Keeps the scheduler's refusal, which dask would only log."""

        refusal = ""

        async def start(self) -> None:
            try:
                await asyncio.wait_for(super().start(), _SUBMIT_S)
            except (OSError, RuntimeError, ValueError) as error:
                said = " ".join(str(error).rpartition("stderr:")[2].split())
                self.refusal = f"{self.submit_command} refused the job: {said or 'no answer'}"
                await ProcessInterface.start(self)

        async def close(self) -> None:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(super().close(), _SUBMIT_S)
            await ProcessInterface.close(self)

    options = {
        "job_name": "stormswath",
        "cores": settings.cores,
        "processes": settings.cores,
        "memory": settings.memory,
        "walltime": settings.walltime,
        "queue": settings.queue,
        "account": settings.account,
        **settings.options,
    }
    scheduler = {
        "dashboard_address": settings.dashboard_address,
        **options.pop("scheduler_options", {}),
    }
    return kind(job_cls=Job, scheduler_options=scheduler, **options)
