"""Worker jobs on Slurm or PBS."""

import asyncio
import contextlib
import re
import subprocess
from pathlib import Path
from typing import Any

import dask_jobqueue
from distributed.deploy.spec import ProcessInterface

from stormswath.config.settings import ClusterSettings

_SUBMIT_S, _ASK_S = 120.0, 20.0
_QUERIES = {"slurm": ["squeue", "--noheader", "--format=%T", "--jobs"], "pbs": ["qstat", "-f"]}
_ENDED = re.compile(
    r"invalid job id|unknown job|job has finished|job_state = [CF]\b"
    r"|^(?:COMPLETED|FAILED|CANCELLED|TIMEOUT|NODE_FAIL|BOOT_FAIL|OUT_OF_MEMORY|DEADLINE)",
    re.IGNORECASE,
)


def _has_ended(kind: str, job_id: str) -> bool:
    """Only if the queue says so. One that cannot be asked may well still hold the job."""
    try:
        asked = subprocess.run(
            [*_QUERIES[kind], job_id], capture_output=True, text=True, timeout=_ASK_S
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    is_unlisted = kind == "slurm" and asked.returncode == 0 and not asked.stdout.strip()
    return is_unlisted or _ENDED.search(asked.stdout + asked.stderr) is not None


def _log(settings: ClusterSettings, job_id: str) -> str:
    """Where the scheduler puts a job's output."""
    if folder := settings.options.get("log_directory"):
        return f"the files for job {job_id} in {folder}"
    name = settings.options.get("job_name", "stormswath")
    return str(
        Path.cwd() / (f"slurm-{job_id}.out" if settings.kind == "slurm" else f"{name}.e{job_id}")
    )


def start(settings: ClusterSettings) -> Any:
    """A cluster with no jobs yet. Each worker is one process with one thread."""
    kind: Any = dask_jobqueue.SLURMCluster if settings.kind == "slurm" else dask_jobqueue.PBSCluster

    class Job(kind.job_cls):
        """Keeps the scheduler's refusal, which dask would only log."""

        refusal = ""

        def death(self) -> str:
            """What to tell the user, if the job has left the queue."""
            if not (self.job_id and _has_ended(settings.kind, self.job_id)):
                return ""
            log = _log(settings, self.job_id)
            return f"job {self.job_id} ended before its worker started; see {log}"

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
