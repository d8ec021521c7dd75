"""The hub under the names that TensorLayer's TensorHub uses."""

import json
import math
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar, cast

from . import logs, models
from .blobs import MOST_DATASET_FILES
from .connection import Connection, segment
from .datasets import Content, download_content, upload_content
from .errors import RunyardError
from .outbox import outbox_of
from .project import Project
from .queries import Sort, all_of, to_sort, to_where
from .records import (
    ArchitectureRecord,
    DatasetRecord,
    Kind,
    LogRecord,
    ModelRecord,
    Owned,
    TaskRecord,
    Trained,
)
from .run import current_run
from .settings import find_hub, setting
from .settings import project_name as chosen_project
from .snapshot import upload_snapshot
from .values import Json, JsonValue, StrPath, is_number, revive, to_json, to_object, to_tags
from .worker.claim import run_first

if TYPE_CHECKING:
    from torch import nn

    from .networks.definition import Definition

T = TypeVar("T")
Scored = TypeVar("Scored", bound=Trained)

DEFAULT_PORT = 7420
MONGO_PORT = 27017
LONGEST_WAIT_SECONDS = 30


def _address(ip: str | None, port: int | None) -> str | None:
    """TensorHub's scripts name a MongoDB, which here stands for the hub on that machine."""
    port = None if port == MONGO_PORT else port
    if setting("RUNYARD_TASK_ID") or (ip in (None, "localhost", "127.0.0.1") and port is None):
        return None
    if ip and "://" in ip:
        return ip
    host = f"[{ip}]" if ip and ":" in ip else ip or "127.0.0.1"
    return f"http://{host}:{port or DEFAULT_PORT}"


class TensorHub:
    """One project of a hub.

    Any keyword that a method does not name is a tag to save, or to filter by. A filter's value may also be a
    condition such as `{"$gt": 0.9}`, and `where` takes a whole filter in the API's terms. `dbname`,
    `username` and `password` are accepted and unused.
    """

    def __init__(
        self,
        ip: str | None = None,
        port: int | None = None,
        dbname: str | None = None,
        username: str | None = None,
        password: str | None = None,
        project_name: str | None = None,
        *,
        url: str | None = None,
        token: str | None = None,
        retry_seconds: float = 30,
    ) -> None:
        if setting("RUNYARD_TASK_ID"):
            url = token = None
        self.url, token = find_hub(url or _address(ip, port), token)
        self.project_name = chosen_project(project_name)
        self._project = Project(Connection(self.url, token, retry_seconds), self.project_name)
        # This also sends what earlier programs had to leave in the spool.
        outbox_of(self._project.connection)

    def __repr__(self) -> str:
        return f"TensorHub(url={self.url!r}, project_name={self.project_name!r})"

    def _find(
        self, shape: type[T], kind: Kind, sort: Sort, where: Json | None, tags: Json, page: int = 1000
    ) -> Iterator[T]:
        matching = to_where(kind, tags, where)
        return self._project.records(
            shape, kind, matching, to_sort(self._project, kind, sort, matching), page
        )

    def _delete(
        self, kind: Kind, all: bool, where: Json | None, tags: Json, among: Json | None = None
    ) -> int:
        matching = to_where(kind, tags, where)
        if not matching and all is not True:
            message = f"No filter says which {kind} to delete. Give one, or all=True to delete them all."
            raise RunyardError("invalid-request", message)
        return self._project.delete(kind, all_of(among, matching))

    # Datasets

    def save_dataset(
        self, dataset: object = None, dataset_name: str | None = None, **tags: object
    ) -> DatasetRecord:
        """Stores the name's next version: arrays in tuples, lists and dicts, or a file or folder."""
        if dataset is None or not dataset_name:
            raise ValueError("Give a dataset and its name, as in save_dataset((x, y), 'mnist').")
        body = {"name": dataset_name, "tags": to_tags(tags)}
        content = upload_content(self._project, dataset, MOST_DATASET_FILES)
        return self._project.record(DatasetRecord, "POST", "datasets", {**body, **content})

    def find_top_dataset(
        self, dataset_name: str | None = None, sort: Sort = None, *, where: Json | None = None, **tags: object
    ) -> "Content | Literal[False]":
        """The first match, by default the newest: its arrays, or a folder with its files. False if none."""
        record = next(
            self._find(DatasetRecord, "datasets", sort, where, _named(tags, dataset_name=dataset_name), 1),
            None,
        )
        return False if record is None else download_content(self._project, record)

    def find_datasets(
        self, dataset_name: str | None = None, sort: Sort = None, *, where: Json | None = None, **tags: object
    ) -> list[Content]:
        """Every match, by default the oldest first, so that parts come in the order of their saving."""
        order = sort or [("time", 1)]
        return [
            download_content(self._project, one)
            for one in self.list_datasets(dataset_name, order, where=where, **tags)
        ]

    def list_datasets(
        self, dataset_name: str | None = None, sort: Sort = None, *, where: Json | None = None, **tags: object
    ) -> list[DatasetRecord]:
        """The records of the matches, without their content."""
        return list(
            self._find(DatasetRecord, "datasets", sort, where, _named(tags, dataset_name=dataset_name))
        )

    def delete_datasets(self, *, all: bool = False, where: Json | None = None, **tags: object) -> int:
        return self._delete("datasets", all, where, tags)

    # Models

    def save_model(
        self,
        network: object = None,
        model_name: str = "model",
        *,
        architecture_name: str | None = None,
        example_input: object = None,
        **tags: object,
    ) -> ModelRecord:
        """Stores a PyTorch module, a state dict, arrays or files. Tags that are numbers are metrics too.

        `example_input`, a tensor or a tuple of arguments, checks the stored network against this one.
        """
        run = current_run(self._project)
        task_id = run.id if run else None
        return models.save(
            self._project, network, model_name, tags, task_id, architecture_name, example_input
        )

    def find_top_model(
        self,
        sort: Sort = None,
        model_name: str | None = None,
        *,
        into: "nn.Module | None" = None,
        where: Json | None = None,
        **tags: object,
    ) -> "models.Model | Literal[False]":
        """The first match, by default the newest, on the CPU and in evaluation mode. False if none.

        Its tag `accuracy` is `network._accuracy`. With `into`, the weights are loaded into that module.
        """
        record = next(self._models(sort, where, _named(tags, model_name=model_name), 10), None)
        return False if record is None else models.load(self._project, record, into)

    def list_models(
        self, sort: Sort = None, model_name: str | None = None, *, where: Json | None = None, **tags: object
    ) -> list[ModelRecord]:
        """The records of the matches, without their weights."""
        return [_revived(one) for one in self._models(sort, where, _named(tags, model_name=model_name), 1000)]

    def delete_model(self, *, all: bool = False, where: Json | None = None, **tags: object) -> int:
        return self._delete("models", all, where, tags)

    def _models(self, sort: Sort, where: Json | None, tags: Json, page: int) -> Iterator[ModelRecord]:
        """Until its task succeeds, a model counts only within that task."""
        found = self._find(ModelRecord, "models", sort, where, tags, page)
        return (one for one in found if not one["provisional"] or one["taskId"] == setting("RUNYARD_TASK_ID"))

    # Architectures

    def save_architecture(
        self, architecture: object, architecture_name: str, *, example_input: object = None, **tags: object
    ) -> ArchitectureRecord:
        """Stores a PyTorch module's structure, or any dict, in place of what had that name."""
        if models.is_module(architecture):
            from .networks.capture import capture, unwrapped

            architecture = {"format": models.GRAPH, **capture(unwrapped(architecture), example_input)[0]}
        body = {"definition": to_json(architecture, "architecture", exact=True), "tags": to_tags(tags)}
        return self._project.record(
            ArchitectureRecord, "PUT", f"architectures/{segment(architecture_name)}", body
        )

    def find_top_architecture(
        self,
        architecture_name: str | None = None,
        sort: Sort = None,
        *,
        where: Json | None = None,
        **tags: object,
    ) -> "nn.Module | dict[str, JsonValue] | Literal[False]":
        """The first match: a network with new weights, or the dict that was saved. False if none."""
        named = _named(tags, architecture_name=architecture_name)
        record = next(self._find(ArchitectureRecord, "architectures", sort, where, named, 1), None)
        if record is None or record["definition"].get("format") != models.GRAPH:
            return record is not None and record["definition"]
        from .networks.rebuild import build_untrained

        return build_untrained(cast("Definition", record["definition"]))

    def delete_architectures(self, *, all: bool = False, where: Json | None = None, **tags: object) -> int:
        return self._delete("architectures", all, where, tags)

    # Logs

    def save_training_log(self, /, **values: object) -> None:
        """Returns at once. In a run, `loss` is also the metric `train_loss`, at `step` or `epoch`."""
        logs.save(self._project, "training", values)

    def save_validation_log(self, /, **values: object) -> None:
        logs.save(self._project, "validation", values)

    def save_testing_log(self, /, **values: object) -> None:
        logs.save(self._project, "testing", values)

    def find_training_logs(
        self, sort: Sort = None, *, where: Json | None = None, **values: object
    ) -> list[dict[str, object]]:
        """The values of each match with its `time`, by default the oldest first."""
        return self._find_logs("training", sort, where, values)

    def find_validation_logs(
        self, sort: Sort = None, *, where: Json | None = None, **values: object
    ) -> list[dict[str, object]]:
        return self._find_logs("validation", sort, where, values)

    def find_testing_logs(
        self, sort: Sort = None, *, where: Json | None = None, **values: object
    ) -> list[dict[str, object]]:
        return self._find_logs("testing", sort, where, values)

    def delete_training_log(self, *, all: bool = False, where: Json | None = None, **values: object) -> int:
        return self._delete_logs("training", all, where, values)

    def delete_validation_log(self, *, all: bool = False, where: Json | None = None, **values: object) -> int:
        return self._delete_logs("validation", all, where, values)

    def delete_testing_log(self, *, all: bool = False, where: Json | None = None, **values: object) -> int:
        return self._delete_logs("testing", all, where, values)

    def flush(self, timeout: float = 30) -> bool:
        """Waits until the hub has all that was logged. False if it was silent for `timeout` seconds."""
        return outbox_of(self._project.connection).flush(timeout)

    def _settle_logs(self) -> None:
        if not self.flush(max(5, self._project.connection.retry_seconds)):
            raise RunyardError(
                "unavailable", f"Logs still wait for the hub at {self.url}. Check that it runs."
            )

    def _find_logs(self, split: str, sort: Sort, where: Json | None, values: Json) -> list[dict[str, object]]:
        self._settle_logs()
        found = self._find(LogRecord, "logs", sort or [("time", 1)], all_of({"split": split}, where), values)
        return [logs.as_row(record) for record in found]

    def _delete_logs(self, split: str, all: bool, where: Json | None, values: Json) -> int:
        self._settle_logs()
        return self._delete("logs", all, where, values, {"split": split})

    # Tasks

    def create_task(
        self,
        task_name: str | None = None,
        script: StrPath | None = None,
        hyper_parameters: Json | None = None,
        saved_result_keys: Sequence[str] | None = None,
        *,
        folder: StrPath | None = None,
        spec: Json | None = None,
        **tags: object,
    ) -> Owned:
        """Queues a script, with a snapshot of `folder`, which is by default the script's own.

        The hyperparameters become its globals, and the results are read from them. `spec` adds any other
        key of a spec, such as `queue`, `limits` or `search`.
        """
        if not task_name or not script:
            raise ValueError("Give a name and a script, as in create_task('mnist', 'train.py').")
        file = Path(os.path.abspath(script))
        if not file.is_file():
            raise FileNotFoundError(f"There is no script {os.fspath(script)!r} in {Path.cwd()}.")
        root = file.parent if folder is None else Path(os.path.abspath(folder))
        if not file.is_relative_to(root):
            raise ValueError(f"The script {file} is not in the folder {root}. Name a folder that holds it.")
        name = file.relative_to(root).as_posix()
        is_python = file.suffix == ".py"
        keys = [saved_result_keys] if isinstance(saved_result_keys, str) else list(saved_result_keys or ())
        body: Json = {
            "name": task_name,
            "script": [name if is_python and name[0] != "-" else f"./{name}"],
            "params": to_json(hyper_parameters or {}, "hyper_parameters", exact=True),
            "globals": is_python,
            "results": keys,
            "tags": to_tags(tags),
            **to_object(spec or {}, "spec", exact=True),
            "snapshot": upload_snapshot(self._project, root, name),
        }
        return self._project.record(Owned, "POST", "sweeps" if _is_sweep(body) else "tasks", body)

    def run_top_task(
        self,
        task_name: str | None = None,
        sort: Sort = None,
        *,
        device: str = "cpu",
        where: Json | None = None,
        **tags: object,
    ) -> bool:
        """Runs the first match with this Python, as a runner would. True if one ran and succeeded."""
        queue = None if where and "queue" in where else {"queue": "default"}
        waiting = all_of({"status": "queued", "kind": "script"}, queue, where)
        order = to_sort(self._project, "tasks", sort, {}) or ["-priority", "createdAt"]
        matching = to_where("tasks", _named(tags, task_name=task_name), waiting)
        return run_first(
            self._project, self._project.records(TaskRecord, "tasks", matching, order, 20), device
        )

    def check_unfinished_task(
        self, task_name: str | None = None, *, where: Json | None = None, **tags: object
    ) -> bool:
        """Whether any match is queued or running."""
        return not self.wait_for_tasks(task_name, timeout=0, where=where, **tags)

    def wait_for_tasks(
        self,
        task_name: str | None = None,
        *,
        timeout: float = math.inf,
        where: Json | None = None,
        **tags: object,
    ) -> bool:
        """Waits until no match is queued or running. False if `timeout` seconds pass first."""
        matching = json.dumps(to_where("tasks", _named(tags, task_name=task_name), where))
        deadline = time.monotonic() + timeout
        while True:
            wait = math.ceil(max(0, min(deadline - time.monotonic(), LONGEST_WAIT_SECONDS)))
            answer = self._project.record(
                dict[str, int], "GET", "unfinished", query={"where": matching, "wait": wait}
            )
            if answer["unfinished"] == 0:
                return True
            if time.monotonic() >= deadline:
                return False

    def list_tasks(
        self, task_name: str | None = None, sort: Sort = None, *, where: Json | None = None, **tags: object
    ) -> list[TaskRecord]:
        """The records of the matches, with their `status`, `results` and `missingResults`."""
        return [
            _revived(one)
            for one in self._find(TaskRecord, "tasks", sort, where, _named(tags, task_name=task_name))
        ]

    def delete_tasks(self, *, all: bool = False, where: Json | None = None, **tags: object) -> int:
        """Also stops those that run. Their models stay."""
        return self._delete("tasks", all, where, tags)


def _named(tags: Json, **name: str | None) -> Json:
    return {**tags, **{key: value for key, value in name.items() if value is not None}}


def _revived(record: Scored) -> Scored:
    fields = cast(dict[str, dict[str, JsonValue]], record)
    fields.update({key: revive(fields[key]) for key in ("metrics", "results") if key in fields})
    return record


def _is_sweep(spec: Json) -> bool:
    params = spec["params"] if isinstance(spec["params"], dict) else {}
    names = [key.removesuffix("_min") for key in params if key.endswith("_min")]
    return "search" in spec or any(
        name not in params and is_number(params[f"{name}_min"]) and is_number(params.get(f"{name}_max"))
        for name in names
    )
