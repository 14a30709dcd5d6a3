"""Worker jobs on Slurm or PBS, kept up to strength for as long as a run lasts."""

import asyncio
import contextlib
import logging
import time
from typing import Any

import dask_jobqueue
from distributed.deploy.spec import ProcessInterface

from stormswath.config.settings import ClusterSettings

log = logging.getLogger(__name__)

_SUBMIT_S = 120.0
_RESTART_S = 5.0  # A worker that its nanny restarts is back within this.
_RETRY_S = 60.0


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


class Keeper:
    """Call it often. dask itself never replaces a dead job that had several processes."""

    def __init__(self, cluster: Any, jobs: int) -> None:
        self._cluster, self._jobs = cluster, jobs
        self._give_up: dict[Any, float] = {}  # When to replace each job that has started.

    def __call__(self) -> None:
        cluster, now = self._cluster, time.monotonic()
        jobs = dict(cluster.workers)
        refusals = [job.refusal for job in jobs.values() if job.refusal]
        if len(refusals) == self._jobs:
            raise ConnectionError(refusals[0])
        working = {
            str(worker["name"]) for worker in list(cluster.scheduler_info["workers"].values())
        }
        working |= {name.rpartition("-")[0] for name in working}
        for name, job in jobs.items():
            if name in working:
                self._give_up[job] = now + _RESTART_S
            elif job.refusal and job not in self._give_up:
                log.warning("%s", job.refusal)
                self._give_up[job] = now + _RETRY_S
            elif now > self._give_up.get(job, now):
                log.info("worker job %s has ended; submitting another", job.job_id or name)
                cluster.sync(cluster.scale_down, [name])
        if len(cluster.workers) < self._jobs:
            cluster.scale(jobs=self._jobs)
