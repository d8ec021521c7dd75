"""Lets a task's params win over the defaults that a script assigns at its top, such as `lr = 0.1`."""

import ast
from collections.abc import Iterable, Iterator

from .errors import note


def _top_level(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    for statement in body:
        if isinstance(statement, ast.If) and "__name__" in _names(statement.test):
            yield from _top_level(statement.body)
        else:
            yield statement


def _names(expression: ast.expr) -> set[str]:
    return {node.id for node in ast.walk(expression) if isinstance(node, ast.Name)}


def keep_params(script: ast.Module, params: Iterable[str]) -> None:
    """Turns each param's first assignment of a constant into `NAME = NAME`: the global is set already."""
    waiting = set(params)

    def overridden(target: ast.expr, value: ast.expr, is_shared: bool) -> ast.expr:
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            if len(target.elts) == len(value.elts):
                value.elts = [
                    overridden(*pair, is_shared) for pair in zip(target.elts, value.elts, strict=True)
                ]
            return value
        if not isinstance(target, ast.Name) or target.id not in waiting:
            return value
        waiting.remove(target.id)
        read = _names(value)
        if not read and not is_shared:
            return ast.copy_location(ast.Name(target.id, ast.Load()), value)
        if not read & {target.id, "globals"}:
            note(
                f"line {target.lineno} assigns {target.id}, so the param of that name may have no effect. "
                "Assign it a constant of its own there, or nothing."
            )
        return value

    for statement in _top_level(script.body):
        if isinstance(statement, ast.Assign):
            for target in statement.targets:
                statement.value = overridden(target, statement.value, len(statement.targets) > 1)
        elif isinstance(statement, ast.AnnAssign) and statement.value:
            statement.value = overridden(statement.target, statement.value, False)
