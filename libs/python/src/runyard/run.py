"""What a script says about its own run, under a runner or not."""

import atexit
import json
import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Literal

from . import blobs, models
from .arrays import read_arrays
from .connection import Connection, segment
from .datasets import Content
from .outbox import outbox_of
from .project import Project
from .records import DatasetRecord, ModelRecord, TaskRecord
from .settings import find_hub, own_task, project_name, setting
from .values import Json, StrPath, checked_key, checked_step, now, to_json, to_metric, to_tags

if TYPE_CHECKING:
    from torch import nn

REASON_CHARS = 2000

_open_runs: list["Run"] = []


def start_run(
    project: str | None = None,
    name: str | None = None,
    *,
    params: Mapping[str, object] | None = None,
    tags: Json | None = None,
    dataset: str | None = None,
    objective: str | None = None,
    url: str | None = None,
    token: str | None = None,
    retry_seconds: float = 30,
) -> "Run":
    """Under a runner, joins the task, whose own settings win. Anywhere else, starts a tracked run."""
    task_id = setting("RUNYARD_TASK_ID")
    if task_id:
        project = url = token = None
    hub = Project(Connection(*find_hub(url, token), retry_seconds), project_name(project))
    defaults = dict(params or {})
    if task_id:
        given = json.loads(setting("RUNYARD_PARAMS") or "{}")
        run = Run(hub, task_id, {**defaults, **given}, dataset)
        added = {key: value for key, value in defaults.items() if key not in given}
        if added:
            run._send("PATCH", "description", {"params": to_json(added, "params")})
        if tags:
            run.set_tags(tags)
    else:
        described = {"name": name or Path(sys.argv[0]).stem, "dataset": dataset}
        body = {key: value for key, value in described.items() if value}
        goal = {"objective": {"metric": objective}} if objective else {}
        task = hub.record(
            TaskRecord,
            "POST",
            "runs",
            {**body, **goal, "params": to_json(defaults, "params"), "tags": to_tags(tags or {})},
        )
        run = Run(hub, task["id"], defaults, dataset)
    _open_runs.append(run)
    return run


def current_run(project: Project) -> "Run | None":
    """The run that TensorHub's logs and models belong to."""
    for run in reversed(_open_runs):
        if (run._project.connection.url, run.project) == (project.connection.url, project.name):
            return run
    task_id = own_task(project.name)
    if task_id is None:
        return None
    _open_runs.append(Run(project, task_id, json.loads(setting("RUNYARD_PARAMS") or "{}"), None))
    return _open_runs[-1]


class Run:
    """A task or a tracked run. `start_run` makes one."""

    def __init__(self, project: Project, task_id: str, params: Json, dataset: str | None) -> None:
        self.id = task_id
        self.project = project.name
        self.params = dict(params)
        self._project = project
        self._dataset = dataset
        self._outbox = outbox_of(project.connection)
        self._is_task = task_id == own_task(project.name)
        self._owner = os.getpid()
        self._next_steps: dict[str, int] = {}

    def _given(self, name: str) -> str | None:
        return setting(f"RUNYARD_{name}") if self._is_task else None

    @property
    def device(self) -> str:
        """The device that the runner has pinned, and `cpu` without one."""
        return self._given("DEVICE") or "cpu"

    @property
    def dataset_path(self) -> Path:
        """A folder with the dataset's files."""
        if folder := self._given("DATASET"):
            return Path(folder)
        return blobs.cached_folder(self._project, self._dataset_record()["files"])

    def load_dataset(self) -> Content:
        """The arrays that were saved as the dataset. For any other kind, `dataset_path`."""
        record = self._dataset_record()
        folder = self.dataset_path
        return read_arrays(record["summary"]["structure"], folder) if record["kind"] == "arrays" else folder

    def _dataset_record(self) -> DatasetRecord:
        version = self._project.record(TaskRecord, "GET", f"tasks/{self.id}")["dataset"]
        reference = "{name}@{version}".format(**version) if version else self._dataset
        if not reference:
            raise ValueError("This run has no dataset. Name one in the spec, or in start_run(dataset=...).")
        return self._project.record(DatasetRecord, "GET", f"datasets/{segment(reference)}")

    def load_model(self, into: "nn.Module | None" = None) -> models.Model:
        """The model that the spec's `from_model` names, or None."""
        model_id = self._project.record(TaskRecord, "GET", f"tasks/{self.id}")["inputModelId"]
        if model_id is None:
            return None
        return models.load(
            self._project, self._project.record(ModelRecord, "GET", f"models/{model_id}"), into
        )

    def log(self, metrics: Json | None = None, /, step: int | None = None, **more: object) -> None:
        """Adds a point for each metric, and returns at once. Without `step`, each goes after its last."""
        given = {**(metrics or {}), **more}
        numbers = {checked_key(key): to_metric(value, key) for key, value in given.items()}
        fixed = None if step is None else checked_step(step)
        first = 0 if self.checkpoint_step is None else self.checkpoint_step + 1
        created_at = now()
        points: list[Json] = []
        for key, value in numbers.items():
            at = self._next_steps.get(key, first) if fixed is None else fixed
            self._next_steps[key] = at + 1
            points.append({"key": key, "step": at, "value": value, "createdAt": created_at})
        self._outbox.add(self._project.path(f"tasks/{self.id}/metrics"), "points", points)

    def set_results(self, results: Json | None = None, /, **more: object) -> None:
        """Adds to the run's results, and returns at once. Numbers also become metrics."""
        given = {checked_key(key): value for key, value in {**(results or {}), **more}.items()}
        self._send("PUT", "results", {"results": to_json(given, "results")})

    def set_tags(self, tags: Json | None = None, /, **more: object) -> None:
        self._project.call("PATCH", f"tasks/{self.id}", {"tags": to_tags({**(tags or {}), **more})})

    def save_file(self, path: StrPath, name: str | None = None) -> None:
        """Stores a file, or a folder's files, as outputs of the run."""
        source = Path(path).absolute()
        for inner, file in blobs.files_at(source, blobs.MOST_OUTPUT_FILES).items():
            stored = (name or source.name) + (f"/{inner}" if source.is_dir() else "")
            blob = blobs.upload(self._project, file)
            self._project.call("POST", f"tasks/{self.id}/files", {"name": stored, **blob})

    def save_model(
        self,
        network: object,
        model_name: str = "model",
        *,
        architecture_name: str | None = None,
        example_input: object = None,
        **tags: object,
    ) -> ModelRecord:
        """As `TensorHub.save_model`."""
        return models.save(
            self._project, network, model_name, tags, self.id, architecture_name, example_input
        )

    def save_checkpoint(self, state: object, step: int, keep: int | Literal["all"] = 2) -> None:
        """Stores a file, or tensors and plain values in dicts and lists, such as state dicts."""
        query = {"keep": keep}
        path = self._project.path(f"tasks/{self.id}/checkpoints/{checked_step(step)}")
        with tempfile.TemporaryDirectory(prefix="runyard-") as scratch:
            if isinstance(state, (str, os.PathLike)):
                file = Path(state)
            else:
                from .networks.state import write_state

                file = Path(scratch, "checkpoint")
                write_state(state, file)
            with file.open("rb") as content:
                blob = blobs.describe(content)
                self._project.connection.upload(
                    path, content, blob["size"], {**query, "sha256": blob["sha256"]}
                )

    @property
    def checkpoint_step(self) -> int | None:
        """The step of the checkpoint that this attempt resumes from."""
        step = self._given("CHECKPOINT_STEP")
        return None if step is None else int(step)

    @property
    def checkpoint_path(self) -> Path | None:
        file = self._given("CHECKPOINT")
        return None if file is None else Path(file)

    def load_checkpoint(self) -> object:
        """The state that `save_checkpoint` was last given, on the CPU. None unless this attempt resumes."""
        if self.checkpoint_path is None:
            return None
        from .networks.state import read_state

        return read_state(self.checkpoint_path)

    def flush(self, timeout: float = 30) -> bool:
        """Waits until the hub has all that was logged. False if it was silent for `timeout` seconds."""
        return self._outbox.flush(timeout)

    def finish(
        self, status: Literal["succeeded", "failed", "cancelled"] = "succeeded", reason: str | None = None
    ) -> None:
        """Ends a tracked run. A task is ended by its script's exit code alone."""
        if self not in _open_runs or os.getpid() != self._owner:
            return
        if status not in ("succeeded", "failed", "cancelled"):
            raise ValueError(f"status is {status!r}. Give 'succeeded', 'failed' or 'cancelled'.")
        if not self._is_task:
            _open_runs.remove(self)
            why = {"reason": reason[:REASON_CHARS]} if reason else {}
            self._send("POST", "end", {"status": status, "finishedAt": now(), **why})
        self._outbox.close()

    def _send(self, method: str, route: str, body: Json) -> None:
        self._outbox.send(method, self._project.path(f"tasks/{self.id}/{route}"), body)

    def _end_with(self, error: BaseException | None) -> None:
        if error is None or (isinstance(error, SystemExit) and not error.code):
            self.finish()
        elif isinstance(error, KeyboardInterrupt):
            self.finish("cancelled", "It was interrupted.")
        else:
            self.finish("failed", f"{type(error).__name__}: {error}")

    def __enter__(self) -> "Run":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._end_with(error)


@atexit.register
def _end_open_runs() -> None:
    # At a prompt, the last exception did not end the program.
    error = None if hasattr(sys, "ps1") else getattr(sys, "last_value", None)
    for run in list(_open_runs):
        run._end_with(error)
