"""A peer's end of the protocol that ../contender.ts describes. ../jobs.ts has a job's fields."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import torch

Result = dict[str, float]
Work = Callable[[], Result]


class Job(SimpleNamespace):
    def array(self, name: str) -> torch.Tensor:
        dtype = "float32" if name == "features" else "int64"
        return torch.from_numpy(np.fromfile(Path(self.folder, name), dtype))


def serve_laps(prepare: Callable[[Job], Work]) -> None:
    job = Job(**json.loads(sys.argv[-1]))
    torch.set_num_threads(job.threads)
    torch.manual_seed(0)
    work = prepare(job)
    for _ in sys.stdin:
        started = time.perf_counter()
        result = work()
        result["seconds"] = time.perf_counter() - started
        result["peakMegabytes"] = (
            int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
        )
        print(json.dumps(result), flush=True)
