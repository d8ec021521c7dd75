"""Optuna's TPE with its defaults, driven over standard input so that both sides minimize the same code.

A line holds a space, a seed and a number of trials. Each point printed is answered by a line with its value.
"""

import json
from typing import Any

import optuna


def suggest(trial: optuna.Trial, name: str, dimension: dict[str, Any]) -> object:
    if "values" in dimension:
        return trial.suggest_categorical(name, dimension["values"])
    return trial.suggest_float(name, dimension["min"], dimension["max"], log=dimension.get("log", False))


def run_study(space: dict[str, dict[str, Any]], seed: int, trials: int) -> None:
    def objective(trial: optuna.Trial) -> float:
        print(json.dumps({name: suggest(trial, name, each) for name, each in space.items()}), flush=True)
        return float(input())

    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective, n_trials=trials)


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print(json.dumps(optuna.__version__), flush=True)
    while request := json.loads(input()):
        run_study(**request)
