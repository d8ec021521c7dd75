"""Runs a task's Python script: python -m runyard.launch [--globals] [--result KEY]... -- SCRIPT ARGS."""

import argparse
import ast
import json
import os
import sys
import types
from importlib.machinery import SourceFileLoader
from pathlib import Path

from .overrides import keep_params
from .values import JsonValue, to_json, to_object


def keep_results(variables: dict[str, object], keys: list[str]) -> None:
    """Adds the named variables to the task's results. What the script wrote there itself wins."""
    found: dict[str, JsonValue] = {}
    for key in keys:
        if key in variables:
            try:
                found[key] = to_json(variables[key], key)
            except TypeError as error:
                print(f"runyard: a result is not kept. {error}", file=sys.stderr)
    if not found or not os.environ.get("RUNYARD_RESULTS"):
        return
    file = Path(os.environ["RUNYARD_RESULTS"])
    try:
        written = file.read_bytes() if file.exists() else b""
        found.update(to_object(json.loads(written), "results") if written.strip() else {})
    except (ValueError, TypeError, AttributeError):
        return  # The runner reports a malformed file, so it stays as the script left it.
    file.write_text(json.dumps(found), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m runyard.launch")
    parser.add_argument("--globals", action="store_true", help="set the task's params as globals")
    parser.add_argument("--result", action="append", default=[], help="a global to keep as a result")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    options = parser.parse_args(sys.argv[1:split])
    sys.argv = sys.argv[split + 1 :]
    if not sys.argv or not os.path.isfile(sys.argv[0]):
        parser.error(f"there is no script {sys.argv[0]}" if sys.argv else "name a script after --")

    path = os.path.abspath(sys.argv[0])
    sys.path[0] = os.path.dirname(os.path.realpath(path))
    # Not runpy: it takes the module away afterwards, when threads and exit handlers may still need it.
    script = types.ModuleType("__main__")
    params = json.loads(os.environ.get("RUNYARD_PARAMS", "{}")) if options.globals else {}
    vars(script).update(params)
    script.__file__ = path
    script.__loader__ = SourceFileLoader("__main__", path)
    sys.modules["__main__"] = script
    launcher = os.getpid()
    try:
        tree = compile(Path(path).read_bytes(), path, "exec", ast.PyCF_ONLY_AST)
        assert isinstance(tree, ast.Module)
        keep_params(tree, params)
        exec(compile(tree, path, "exec"), vars(script))
    except Exception as error:
        own_frames = error.__traceback__.tb_next if error.__traceback__ else None
        sys.excepthook(type(error), error.with_traceback(own_frames), own_frames)
        sys.exit(1)
    finally:
        if os.getpid() == launcher:
            keep_results(vars(script), options.result)


if __name__ == "__main__":
    main()
