"""Training, validation and testing logs: rows of values, whose numbers are also a run's metrics."""

from .outbox import outbox_of
from .project import Project
from .records import LogRecord
from .run import current_run
from .values import (
    KEY_CHARS,
    Json,
    checked_key,
    checked_text,
    is_number,
    is_step,
    now,
    revive,
    to_metric,
    to_scalar,
    to_time,
    unwrap,
)

PREFIXES = {"training": "train_", "validation": "val_", "testing": "test_"}
STEP_KEYS = ("step", "epoch")
TEXT_CHARS = 2000
MOST_VALUES = 1000


def save(project: Project, split: str, given: Json) -> None:
    if len(given) > MOST_VALUES:
        raise ValueError(f"The log has {len(given)} values. Give at most {MOST_VALUES}.")
    plain = {checked_key(key): unwrap(value) for key, value in given.items()}
    values = {
        key: to_metric(value, key) if isinstance(value, float) else to_scalar(value, f"The value {key!r}")
        for key, value in plain.items()
    }
    for key, value in values.items():
        if isinstance(value, str):
            checked_text(value, f"The value of {key!r}", TEXT_CHARS)
    run = current_run(project)
    if run:
        prefix = PREFIXES[split]
        numbers = {
            key if key.startswith(prefix) else prefix + key: value
            for key, value in plain.items()
            if is_number(value) and key not in STEP_KEYS and len(prefix + key) <= KEY_CHARS
        }
        run.log(numbers, next(filter(is_step, map(plain.get, STEP_KEYS)), None))
    entry = {"split": split, "values": values, "createdAt": now()}
    outbox_of(project.connection).add(
        project.path("logs"), "entries", [entry], {"taskId": run.id} if run else {}
    )


def as_row(record: LogRecord) -> dict[str, object]:
    return {"time": to_time(record["createdAt"]), "_id": record["id"], **revive(record["values"])}
