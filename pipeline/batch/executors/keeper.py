"""Keeping a cluster that we started up to strength, for as long as a run lasts."""

import logging
import time
from collections.abc import Callable
from typing import Any

log = logging.getLogger(__name__)

_RESTART_S = 8.0  # A worker that its nanny restarts is back within this.
_RETRY_S = 60.0
# The queue is asked about a waiting job after this, and then less and less often.
_FIRST_ASK_S = 3.0
_MOST_DEATHS = 3  # For each job, in a row.


class Keeper:
    """Call it often. `scale` asks the cluster for its `count` batch jobs or local workers.

    dask never replaces a dead job that had several processes, and now and then a nanny gives up
    on a local worker that keeps crashing. Nor does it notice a job that dies before it starts.
    """

    def __init__(self, cluster: Any, count: int, scale: Callable[[], object]) -> None:
        self._cluster, self._count, self._scale = cluster, count, scale
        self._give_up: dict[Any, float] = {}  # When to replace each job that has started.
        self._waiting: dict[Any, tuple[float, float]] = {}  # Since when, and when next to ask.
        self._deaths: list[str] = []

    def __call__(self) -> None:
        cluster, now = self._cluster, time.monotonic()
        jobs = dict(cluster.workers)
        refusals = {name: job.refusal for name, job in jobs.items() if getattr(job, "refusal", "")}
        if len(refusals) == self._count:
            raise ConnectionError(min(refusals.values()))
        workers = list(cluster.scheduler_info["workers"].values())
        working = {str(worker["name"]) for worker in workers}
        working |= {name.rpartition("-")[0] for name in working}
        for name, job in jobs.items():
            if str(name) in working:
                if job not in self._give_up:  # One has started, so others can.
                    self._deaths.clear()
                self._give_up[job] = now + _RESTART_S
            elif name in refusals and job not in self._give_up:
                log.warning("%s", refusals[name])
                self._give_up[job] = now + _RETRY_S
            elif now > self._give_up.get(job, now):
                log.info("worker job %s has ended; starting another", getattr(job, "job_id", name))
                cluster.sync(cluster.scale_down, [name])
            elif job not in self._give_up and (death := self._death(job, now)):
                log.warning("%s", death)
                self._deaths.append(death)
                cluster.sync(cluster.scale_down, [name])
        if len(cluster.workers) < self._count and len(self._deaths) < _MOST_DEATHS * self._count:
            self._scale()
        elif not cluster.workers:
            raise ConnectionError(f"no job will start: {self._deaths[-1]}")

    def _death(self, job: Any, now: float) -> str:
        """Of a batch job that has had no worker yet."""
        since, due = self._waiting.setdefault(job, (now, now + _FIRST_ASK_S))
        if now < due or not hasattr(job, "death"):
            return ""
        self._waiting[job] = since, now + min(now - since, _RETRY_S)
        return job.death()
