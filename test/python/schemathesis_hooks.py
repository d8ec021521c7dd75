"""Points most of schemathesis's requests at records that exist, so that they get past the first lookup."""

import json
import os
import zlib
from typing import Any

import schemathesis

# From apps/api/openapi.test.ts: `kept` is read and changed, and `doomed` is there to be deleted.
RECORDS = json.loads(os.environ["RUNYARD_FUZZ_RECORDS"])


def before_call(_context: object, case: Any, _options: object) -> None:  # noqa: ANN401
    path: str = case.operation.path
    # Drawn from the case, so that a seed repeats its run.
    draw = zlib.crc32(repr((case.path_parameters, case.query, case.body)).encode(errors="replace"))
    records = RECORDS["doomed" if case.method.upper() == "DELETE" else "kept"]
    ids = next((ids for part, ids in records["ids"].items() if f"/{part}/" in path), ["none"])
    known = {**records["parameters"], "id": ids[draw // 64 % len(ids)]}
    for place, name in enumerate(sorted(case.path_parameters or {})):
        if name in known and (draw >> 3 * place) % 8 > 0:
            case.path_parameters[name] = known[name]

    # These would wait.
    if path.endswith("/unfinished"):
        case.path_parameters["project"] = "idle"
    elif path.endswith("/prediction-jobs"):
        case.path_parameters["runner"] = RECORDS["runnerWithJob"]


schemathesis.hook(before_call)
