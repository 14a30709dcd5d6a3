"""What every way of running jobs has in common."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Job(NamedTuple):
    label: str
    arguments: tuple[Any, ...]


# Takes a job and its result, which is `Lost` if it kills its process or never ends.
OnResult = Callable[[Job, Any], None]
# Takes a stage's name, and how many of its jobs are done out of how many.
Progress = Callable[[str, int, int], None]


class Executor(abc.ABC):
    def __init__(self, progress: Progress | None) -> None:
        self.progress = progress or (lambda stage, done, total: None)

    def expect(self, module: str) -> None:  # noqa: B027
        """Later jobs may need a module that is slow to import."""

    def need(self, module: str) -> None:  # noqa: B027
        """The next jobs do."""

    def map(
        self, stage: str, function: Callable[..., Any], jobs: Sequence[Job], on_result: OnResult
    ) -> None:
        """Call `function(*job.arguments)` for each job. Results arrive in any order."""
        done = 0

        def finished(job: Job, result: Any) -> None:
            nonlocal done
            on_result(job, result)
            self.progress(stage, done := done + 1, len(jobs))

        if jobs:
            self.progress(stage, 0, len(jobs))
            self._run(stage, function, jobs, finished)

    @abc.abstractmethod
    def _run(
        self, stage: str, function: Callable[..., Any], jobs: Sequence[Job], on_result: OnResult
    ) -> None: ...
