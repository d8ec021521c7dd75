"""Records twenty steps of each optimizer and schedule, and the spreads of initializers.

The answers are PyTorch's, or NumPy's from the published rule where PyTorch has none. Each case is kept under
the name and the options that our library takes.

uv run --with-requirements test/oracle/requirements.txt test/oracle/toolbox.py
"""

import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias
from unittest.mock import patch

import numpy as np
import torch
from numpy.typing import NDArray
from safetensors.torch import save_file
from torch import Tensor, nn, optim
from torch.optim import lr_scheduler

Array: TypeAlias = NDArray[np.float64]
Options = dict[str, Any]
Cases = Iterator[tuple[list[Any], Tensor]]

STEPS = 20
LR = 0.05
# The second tensor starts at 0 as a bias does, where Lamb and LARS have a rule of their own.
START = ([1.3, -0.8, 0.4, -1.1, 0.05], [0.0, 0.0])
SCORES = [5, 4, 4.1, 3.9, 4.2, 4.3, 3, 3.1, 2.9, 3.2, 3.3, 3.4, 3.5, 5.1, 5.2, 2, 2.1, 2.2, 2.3, 2.4]


class ByHand(optim.Optimizer):
    """Lets a NumPy rule take the place of one of PyTorch's. A rule gives the new weights."""

    def __init__(self, rule: Callable[..., Array], weights: list[Tensor], **options: object) -> None:
        super().__init__(weights, {})
        self.rule = partial(rule, **options)

    def step(self, closure: None = None) -> None:
        for weight in self.param_groups[0]["params"]:
            state, values = self.state[weight], weight.detach().numpy()
            state["t"] = state.get("t", 0) + 1
            values[:] = self.rule(values, weight.grad.numpy(), state)


def moments(g: Array, s: Options, betas: tuple[float, float]) -> tuple[Array, Array]:
    """The running mean, and the corrected root mean square."""
    s["m"] = betas[0] * s.get("m", 0) + (1 - betas[0]) * g
    s["v"] = betas[1] * s.get("v", 0) + (1 - betas[1]) * g**2
    return s["m"], np.sqrt(s["v"] / (1 - betas[1] ** s["t"]))


def keras_nadam(w: Array, g: Array, s: Options, lr: float, eps: float, **_: float) -> Array:
    m, root = moments(g, s, (0.9, 0.999))
    mu = 0.9 * (1 - 0.5 * 0.96 ** np.arange(1, s["t"] + 2))
    ahead: Array = mu[-1] * m / (1 - mu.prod()) + (1 - mu[-2]) * g / (1 - mu[:-1].prod())
    return w - lr * ahead / (root + eps)


def ftrl(w: Array, g: Array, s: Options, lr: float, **given: float) -> Array:
    l1, l2, shrinkage, beta, decay = (
        given.get(k, 0) for k in ("l1", "l2", "shrinkage", "beta", "weight_decay")
    )
    p, n = -given.get("lrPower", -0.5), s.get("n", given.get("initial_accumulator_value", 0.1))
    g = g + decay * w
    s["n"] = n + g**2
    s["z"] = s.get("z", 0) + g + 2 * shrinkage * w - (s["n"] ** p - n**p) * w / lr
    return np.asarray((np.clip(s["z"], -l1, l1) - s["z"]) / ((s["n"] ** p + beta) / lr + 2 * l2))


def lamb(
    w: Array, g: Array, s: Options, lr: float, betas: tuple[float, float] = (0.9, 0.999), **given: float
) -> Array:
    m, root = moments(g, s, betas)
    r = m / (1 - betas[0] ** s["t"]) / (root + given.get("eps", 1e-6)) + given.get("weight_decay", 0) * w
    ratio = np.linalg.norm(w) / np.linalg.norm(r) if w.any() and r.any() else 1
    return np.asarray(w - lr * ratio * r)


def lars(w: Array, g: Array, s: Options, lr: float, **given: float) -> Array:
    decay, size = given.get("weight_decay", 0), np.linalg.norm(w)
    local = (
        given.get("trust", 0.001) * size / (np.linalg.norm(g) + decay * size) if w.any() and g.any() else 1
    )
    s["u"] = given.get("momentum", 0.9) * s.get("u", 0) + lr * local * (g + decay * w)
    return np.asarray(w - s["u"])


MOMENTS = {"beta1": 0.7, "beta2": 0.9, "eps": 0.01}
FTRL = {"initialAccumulator": 0.3, "lrPower": -0.6, "l1": 0.4, "l2": 0.2, "shrinkage": 0.1, "beta": 0.5}
# Each with options that differ from all of its defaults.
OPTIMIZERS: dict[str, tuple[Callable[..., optim.Optimizer], Options]] = {
    "sgd": (optim.SGD, {"momentum": 0.8}),
    "momentum": (partial(optim.SGD, momentum=0.9), {"momentum": 0.5, "nesterov": True}),
    "nesterov": (partial(optim.SGD, momentum=0.9, nesterov=True), {"momentum": 0.6}),
    "adagrad": (optim.Adagrad, {"initialAccumulator": 0.3, "eps": 0.01}),
    "adadelta": (optim.Adadelta, {"rho": 0.7, "eps": 0.01}),
    "rmsprop": (optim.RMSprop, {"rho": 0.8, "eps": 0.01, "momentum": 0.5, "centered": True}),
    "adam": (optim.Adam, MOMENTS),
    "adamw": (partial(optim.AdamW, weight_decay=0), MOMENTS),
    "adamax": (optim.Adamax, MOMENTS),
    "nadam": (optim.NAdam, MOMENTS | {"momentumDecay": 0.1}),
    "ftrl": (partial(ByHand, ftrl), FTRL),
    "lamb": (partial(ByHand, lamb), MOMENTS),
    "lars": (partial(ByHand, lars), {"momentum": 0.6, "trust": 0.2}),
}
LIMITS = {"clipValue": 0.6, "clipNorm": 0.8, "clipGlobalNorm": 0.9}


def their_options(name: str, ours: Options) -> Options:
    names = {
        "weightDecay": "weight_decay",
        "initialAccumulator": "initial_accumulator_value",
        "momentumDecay": "momentum_decay",
        "rho": "alpha" if name == "rmsprop" else "rho",
    }
    theirs = {names.get(key, key): value for key, value in ours.items() if key not in LIMITS}
    if "beta1" in theirs:
        theirs["betas"] = (theirs.pop("beta1"), theirs.pop("beta2"))
    return theirs


def descend(make: Callable[..., optim.Optimizer], name: str, options: Options) -> tuple[list[Any], Tensor]:
    """The last weights. The loss moves with each step, so that they depend on every step."""
    weights = [torch.tensor(values, dtype=torch.float64, requires_grad=True) for values in START]
    optimizer = make(weights, **their_options(name, options))
    for step in range(STEPS):
        optimizer.zero_grad()
        torch.autograd.backward((torch.cat(weights) - math.cos(step)).pow(4).sum() / 8)
        if "clipValue" in options:
            nn.utils.clip_grad_value_(weights, options["clipValue"])
        if "clipNorm" in options:
            for weight in weights:
                nn.utils.clip_grad_norm_(weight, options["clipNorm"])
        if "clipGlobalNorm" in options:
            nn.utils.clip_grad_norm_(weights, options["clipGlobalNorm"])
        optimizer.step()
    return ["optimizer", name, options], torch.cat(weights)


def optimizers() -> Cases:
    decay = {"weightDecay": 0.3}
    for name, (make, tuned) in OPTIMIZERS.items():
        clips = [{key: limit} for key, limit in LIMITS.items()]
        for options in ({}, decay, *clips, tuned | decay | LIMITS):
            yield descend(make, name, {"lr": LR} | options)
    yield descend(partial(ByHand, keras_nadam), "nadam", {"lr": LR, "momentumDecay": 1, "eps": 1e-7})


Schedule = Callable[[optim.Optimizer], lr_scheduler.LRScheduler]


def formula(rate: Callable[[int], float]) -> Schedule:
    return partial(lr_scheduler.LambdaLR, lr_lambda=lambda t: rate(t) / LR)


CURVES: list[tuple[str, Options, Schedule]] = [
    ("constant", {}, partial(lr_scheduler.ConstantLR, factor=1)),
    ("step", {"length": 6}, partial(lr_scheduler.StepLR, step_size=6)),
    ("step", {"length": 3, "gamma": 0.5}, partial(lr_scheduler.StepLR, step_size=3, gamma=0.5)),
    ("multi_step", {"milestones": [4, 9]}, partial(lr_scheduler.MultiStepLR, milestones=[4, 9])),
    (
        "multi_step",
        {"milestones": [2, 7, 7], "gamma": 0.5},
        partial(lr_scheduler.MultiStepLR, milestones=[2, 7, 7], gamma=0.5),
    ),
    (
        "piecewise",
        {"milestones": [3, 11], "rates": [0.2, 0.5, 0.01]},
        formula(lambda t: [0.2, 0.5, 0.01][np.searchsorted([3, 11], t, side="right")]),
    ),
    ("exponential", {"gamma": 0.9}, partial(lr_scheduler.ExponentialLR, gamma=0.9)),
    ("natural_exponential", {"gamma": 0.2}, formula(lambda t: LR * np.exp(-0.2 * t))),
    ("inverse_time", {"gamma": 0.2}, formula(lambda t: LR / (1 + 0.2 * t))),
    (
        "linear",
        {"length": 12, "finalLr": LR / 5},
        partial(lr_scheduler.LinearLR, start_factor=1, end_factor=0.2, total_iters=12),
    ),
    ("polynomial", {"length": 12, "power": 2}, partial(lr_scheduler.PolynomialLR, total_iters=12, power=2)),
    (
        "polynomial",
        {"length": 12, "power": 0.5, "finalLr": 0.01},
        formula(lambda t: (LR - 0.01) * np.sqrt(1 - min(t, 12) / 12) + 0.01),
    ),
    ("cosine", {"length": 20}, partial(lr_scheduler.CosineAnnealingLR, T_max=20)),
    (
        "cosine",
        {"length": 8, "finalLr": 0.01},
        partial(lr_scheduler.CosineAnnealingLR, T_max=8, eta_min=0.01),
    ),
    (
        "noam",
        {"width": 64, "warmup": 6},
        formula(lambda t: LR * 64**-0.5 * min(max(t, 1) ** -0.5, max(t, 1) * 6**-1.5)),
    ),
]
PLATEAUS: list[tuple[Options, Options]] = [
    ({"goal": "max"}, {"mode": "max"}),
    ({"patience": 1}, {"patience": 1, "eps": 0}),
    (
        {"patience": 1, "gamma": 0.5, "threshold": 0.05, "cooldown": 2, "finalLr": 0.01},
        {"patience": 1, "factor": 0.5, "threshold": 0.05, "cooldown": 2, "min_lr": 0.01},
    ),
]


def rates_of(make: Schedule, scores: list[float] | None = None) -> list[float]:
    optimizer = optim.SGD([torch.zeros(1)], lr=LR)
    scheduler, rates = make(optimizer), []
    for step in range(STEPS):
        rates.append(optimizer.param_groups[0]["lr"])
        optimizer.step()
        if isinstance(scheduler, lr_scheduler.ReduceLROnPlateau):
            scheduler.step((scores or SCORES)[step])
        else:
            scheduler.step()
    return rates


def schedules() -> Cases:
    plateaus: list[tuple[str, Options, Schedule]] = [
        ("plateau", ours, partial(lr_scheduler.ReduceLROnPlateau, **theirs)) for ours, theirs in PLATEAUS
    ]
    for name, options, make in [*CURVES, *plateaus]:
        yield ["schedule", name, options], torch.from_numpy(np.array(rates_of(make)))
        after = rates_of(make, SCORES[4:] + SCORES[:4])[:-4]
        for warmup, rise in [
            ({"length": 4}, np.linspace(0, after[0], 6)[1:-1]),
            ({"length": 4, "startLr": 0.001, "endLr": 0.07}, np.linspace(0.001, 0.07, 4, endpoint=False)),
        ]:
            yield ["schedule", name, options, warmup], torch.from_numpy(np.concatenate([rise, after]))


def initializers() -> Cases:
    """The bound or the deviation that PyTorch asks its generator for."""
    draws: dict[str, Callable[[Tensor], Tensor]] = {
        "fan_in_uniform": partial(nn.init.kaiming_uniform_, a=math.sqrt(5)),
        "he_uniform": nn.init.kaiming_uniform_,
        "he_normal": nn.init.kaiming_normal_,
        "xavier_uniform": nn.init.xavier_uniform_,
        "xavier_normal": nn.init.xavier_normal_,
    }
    for name, draw in draws.items():
        for shape in ([300, 70], [24, 60, 5, 3]):
            with patch.object(Tensor, f"{name.rpartition('_')[2]}_") as generator:
                draw(torch.empty(shape))
            yield ["initializer", name, shape], torch.tensor(generator.call_args.args[1])


if __name__ == "__main__":
    tensors = {f"start/{i}": torch.tensor(values, dtype=torch.float64) for i, values in enumerate(START)}
    tensors["scores"] = torch.tensor(SCORES, dtype=torch.float64)
    for (kind, *case), answer in (*optimizers(), *schedules(), *initializers()):
        tensors[f"{kind}/{json.dumps(case, separators=(',', ':'))}"] = answer.detach()
    save_file(tensors, Path(__file__).with_name("toolbox.safetensors"))
