"""What the API answers with, as far as this client reads it. docs/api.md describes the fields."""

from typing import Literal, TypedDict

from .values import JsonValue, Scalar

Kind = Literal["datasets", "models", "tasks", "architectures", "logs"]


class Blob(TypedDict):
    sha256: str
    size: int


class File(Blob):
    name: str


class Owned(TypedDict):
    id: str
    name: str
    tags: dict[str, Scalar]
    createdAt: str


class DatasetRecord(Owned):
    version: int
    kind: str
    summary: dict[str, JsonValue]
    files: list[File]


class DatasetVersion(TypedDict):
    name: str
    version: int


class Objective(TypedDict):
    metric: str
    goal: Literal["max", "min"]


class Trained(Owned):
    recipe: str | None
    dataset: DatasetVersion | None
    params: dict[str, JsonValue]
    objective: Objective | None
    metrics: dict[str, float]
    inputModelId: str | None
    sweepId: str | None
    files: list[File]


class ModelRecord(Trained):
    taskId: str | None
    provisional: bool
    architecture: dict[str, JsonValue]
    architectureName: str | None
    weights: Blob | None


class Limits(TypedDict):
    seconds: float | None
    memoryMb: float | None
    graceSeconds: float


class Script(TypedDict):
    command: list[str]
    snapshot: Blob | None
    flags: bool
    globals: bool
    results: list[str]
    limits: Limits


class Attempt(TypedDict):
    runnerName: str
    outcome: str | None
    reason: str | None


class TaskRecord(Trained):
    status: Literal["queued", "running", "succeeded", "failed", "cancelled", "pruned"]
    reason: str | None
    queue: str
    script: Script | None
    addedParams: list[str]
    results: dict[str, JsonValue]
    missingResults: list[str]
    modelId: str | None
    attempts: list[Attempt]


class ArchitectureRecord(Owned):
    definition: dict[str, JsonValue]


class LogRecord(TypedDict):
    id: str
    values: dict[str, Scalar]
    createdAt: str


class Checkpoint(Blob):
    step: int


class Claim(TypedDict):
    task: TaskRecord
    token: str
    leaseSeconds: float
    dataset: DatasetRecord | None
    model: ModelRecord | None
    checkpoint: Checkpoint | None
