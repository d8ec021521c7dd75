"""From a task's script to the words that run it, by the rules of docs/scripts.md."""

import json
import re
import sys
from pathlib import Path

from ..records import Script, TaskRecord
from ..values import Json

VARIABLE = re.compile(r"\$(RUNYARD_\w+)|\$\{(RUNYARD_\w+)\}")


def _word(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _flags(params: Json, source: str) -> list[str]:
    words = []
    for key, value in params.items():
        flag, dashed = f"--{key}", f"--{key.replace('_', '-')}"
        flag = key if key.startswith("-") else dashed if dashed in source and flag not in source else flag
        if value is True:
            words.append(flag)
        elif isinstance(value, list):
            words += [flag, *map(_word, value)]
        elif value is not False and value is not None:
            word = _word(value)
            words += [f"{flag}={word}"] if word.startswith("-") else [flag, word]
    return words


def command_line(
    script: Script, params: Json, keys: list[str], folder: Path, environment: dict[str, str]
) -> list[str]:
    def fill_in(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if name not in environment and not name.startswith("RUNYARD_CHECKPOINT"):
            raise ValueError(f"script uses ${name}, which this task does not have.")
        return environment.get(name, "")

    given = script["command"]
    is_shell = re.fullmatch(r"(.*/)?(ba|da|z)?sh -\w*c", " ".join(given[:2])) is not None
    # A shell fills in its own variables, without reading their values as code.
    words = [word if is_shell and at == 2 else VARIABLE.sub(fill_in, word) for at, word in enumerate(given)]
    is_python = words[0].endswith(".py")
    if script["flags"]:
        source = (folder / words[0]).read_text("utf-8", "replace") if is_python else ""
        words += (["sh"] if is_shell and len(words) == 3 else []) + _flags(params, source)
    if is_python:
        options = (["--globals"] if script["globals"] else []) + [f"--result={key}" for key in keys]
        return [sys.executable, "-m", "runyard.launch", *options, "--", *words]
    return words


def is_for_python(task: TaskRecord) -> bool:
    """A Node script needs a runner, which brings Node and Runyard's libraries."""
    return task["script"] is not None and not re.search(r"\.([cm]?js|m?ts)$", task["script"]["command"][0])
