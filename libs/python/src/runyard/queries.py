"""TensorHub's keyword filters and PyMongo's sort lists, in the API's terms."""

from collections.abc import Mapping, Sequence

from .errors import RunyardError
from .project import Project
from .records import Kind
from .values import Json, is_number, to_scalar

Sort = str | Sequence[tuple[str, int]] | None

_COMMON = {"time": "createdAt", "_id": "id"}
# Keywords that are no tags.
FIELDS = {
    "datasets": {**_COMMON, "dataset_name": "name"},
    "models": {**_COMMON, "model_name": "name", "architecture_name": "architectureName"},
    "tasks": {**_COMMON, "task_name": "name", "status": "status"},
    "architectures": {"time": "createdAt", "architecture_name": "name"},
    "logs": _COMMON,
}
# Where else a keyword is looked for, in this order.
GROUPS = {
    "datasets": ["tags"],
    "models": ["tags", "metrics", "params"],
    "tasks": ["tags", "metrics", "params"],
    "architectures": ["tags"],
    "logs": ["values"],
}
PREFIXES = {"hyper_parameters.": "params.", "result.": "metrics."}
STATUSES = {"pending": "queued", "finished": "succeeded"}


def all_of(*conditions: Json | None) -> Json:
    given = [condition for condition in conditions if condition]
    return {"$and": given} if len(given) > 1 else given[0] if given else {}


def _field(kind: Kind, key: str) -> str | None:
    for prefix, field in PREFIXES.items():
        if kind == "tasks" and key.startswith(prefix):
            return field + key.removeprefix(prefix)
    return FIELDS[kind].get(key)


def _condition(value: object, key: str, field: str | None) -> object:
    if isinstance(value, Mapping) and value and all(str(name).startswith("$") for name in value):
        return {
            name: [_condition(item, key, field) for item in operand]
            if name in ("$in", "$nin")
            else _condition(operand, key, field)
            for name, operand in value.items()
        }
    scalar = to_scalar(value, f"The filter {key!r}")
    return STATUSES.get(scalar, scalar) if field == "status" and isinstance(scalar, str) else scalar


def _is_numeric(condition: object) -> bool:
    if isinstance(condition, (dict, list)):
        return any(map(_is_numeric, condition.values() if isinstance(condition, dict) else condition))
    return is_number(condition)


def _in_first_group(groups: list[str], key: str, condition: object) -> Json:
    """The condition on the first of `groups` that has the key, so that `$ne` means what it says."""
    field = f"{groups[0]}.{key}"
    if len(groups) == 1:
        return {field: condition}
    here = all_of({field: {"$exists": True}}, {field: condition})
    return {"$or": [here, all_of({field: {"$exists": False}}, _in_first_group(groups[1:], key, condition))]}


def to_where(kind: Kind, keywords: Json, where: Json | None = None) -> Json:
    conditions: list[Json] = []
    for key, value in keywords.items():
        field = _field(kind, key)
        condition = _condition(value, key, field)
        groups = [group for group in GROUPS[kind] if group != "metrics" or _is_numeric(condition)]
        conditions.append({field: condition} if field else _in_first_group(groups, key, condition))
    return all_of(*conditions, where)


def to_sort(project: Project, kind: Kind, sort: Sort, where: Json) -> list[str]:
    """Text is a field as the API names it. A pair's key is looked up among the records that match."""
    if sort is None or isinstance(sort, str):
        return [sort] if sort else []
    fields = []
    for pair in sort:
        if not isinstance(pair, (tuple, list)) or len(pair) != 2 or pair[1] not in (1, -1):
            raise ValueError(f"sort has {pair!r}. Give pairs of a key and 1 or -1, as in [('time', -1)].")
        key, direction = pair
        field = _field(kind, key) or _locate(project, kind, key, where)
        fields.append(f"-{field}" if direction == -1 else field)
    return fields


def _locate(project: Project, kind: Kind, key: str, where: Json) -> str:
    # Metrics first: they also hold the results of the task, and rank NaN last.
    fields = [f"{group}.{key}" for group in sorted(GROUPS[kind], key=lambda group: group != "metrics")]

    def first(matching: Json) -> Mapping[str, Json] | None:
        return next(project.records(dict[str, Json], kind, matching, page_size=1), None)

    for field in fields:
        if first(all_of(where, {field: {"$exists": True}})):
            return field
    record = first(where)
    if record is None or kind == "tasks":
        # Tasks have no results before they run, and a worker that polls must outlast any of them.
        return fields[0]
    known = sorted({name for group in GROUPS[kind] for name in record[group]})
    message = (
        f"None of the matching {kind} has {key!r} to sort by. The newest has: {', '.join(['time', *known])}."
    )
    raise RunyardError("invalid-request", message)
