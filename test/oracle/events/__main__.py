"""Records what plain PyTorch forms of the event models compute in float64, for each of cases.json.

uv run --directory test/oracle --with-requirements requirements.txt -m events
"""

import json
import re
from collections.abc import Callable
from pathlib import Path

import torch
from safetensors.torch import save_file
from torch import Tensor, nn

from .attention import Tgat
from .memory import DyRep, Jodie, Tgn
from .nlb import Nlb
from .parts import Attention, Event, Params, Reference, Stream
from .sequences import DyGFormer, GraphMixer
from .tiger import Tiger

Tensors = dict[str, Tensor]

NODES, EVENTS = 10, 40
MODELS: dict[str, type[Reference]] = {
    "dygformer": DyGFormer,
    "graphmixer": GraphMixer,
    "tgn": Tgn,
    "tgat": Tgat,
    "jodie": Jodie,
    "dyrep": DyRep,
    "nlb-edge": Nlb,
    "nlb-node": Nlb,
    "tiger": Tiger,
}
OUR_NAMES = {
    r"^head\.": "head.mlp.",
    r"\.first\.": ".layers.0.",
    r"\.second\.": ".layers.1.",
    "feed_forward": "feedForward",
    "out_proj": "output",
    "q_proj_": "query.",
    "k_proj_": "key.",
    "v_proj_": "value.",
    "(weight|bias)_ih": r"input.\1",
    "(weight|bias)_hh": r"state.\1",
}


def awkward_stream() -> Tensors:
    """Ties within and across batches, self-loops, a node new to the last batch, and one that meets nobody."""
    sources, targets = torch.randint(NODES - 2, (2, EVENTS), dtype=torch.int32)
    targets[[5, 21]] = sources[[5, 21]]
    targets[[34, 37]] = NODES - 2
    steps = torch.randint(4, (EVENTS,)) * 0.25
    steps[[0, 16, 32]], steps[[8, 24]] = 0, 1
    negatives = torch.randint(NODES, (EVENTS,), dtype=torch.int32)
    negatives[-1] = NODES - 1
    columns = {"sources": sources, "targets": targets, "times": steps.cumsum(0), "negatives": negatives}
    return columns | {"x": torch.randn(NODES, 3).float(), "e": torch.randn(EVENTS, 2).float()}


def randomize(model: Reference) -> None:
    """Weights that keep the signal's size, so that a wrong term shows. All are exact in float32."""
    with torch.no_grad():
        for weight in model.parameters():
            spread = (2 / max(weight.size(1), 1)) ** 0.5 if weight.dim() == 2 else 0.4
            weight.copy_((torch.randn_like(weight) * spread).float())
        for part in model.modules():
            if isinstance(part, nn.LayerNorm):
                part.weight.copy_((part.weight + 1).float())
            if isinstance(part, Attention):
                part.in_proj_bias[part.biases * part.embed_dim :] = 0


def exported(model: Reference, pick: Callable[[Tensor], Tensor | None]) -> Tensors:
    """What `pick` gives for each parameter, under our names."""
    tensors = {}
    for name, weight in model.named_parameters():
        if (value := pick(weight)) is None:
            continue
        for theirs, ours in OUR_NAMES.items():
            name = re.sub(theirs, ours, name)
        if ".in_proj_" not in name:
            tensors[name] = value
            continue
        owner, kind = name.split(".in_proj_")
        attention = model.get_submodule(owner)
        assert isinstance(attention, Attention)
        roles = ("query", "key", "value")[: attention.biases if kind == "bias" else 3]
        tensors |= {f"{owner}.{role}.{kind}": part for role, part in zip(roles, value.chunk(3), strict=False)}
    return tensors


def run(params: Params, data: Tensors) -> Tensors:
    columns = (data[name].tolist() for name in ("sources", "targets", "times"))
    events = [Event(u, v, t, i) for i, (u, v, t) in enumerate(zip(*columns, strict=True))]
    x, e = (data[name][:, : None if params["features"] else 0].double() for name in "xe")
    model = MODELS[params["model"]](params, Stream(events, x, e))
    randomize(model)
    logits: list[Tensor] = []
    losses: list[Tensor] = []
    for start in range(0, EVENTS, params["batch_size"]):
        batch = events[start : start + params["batch_size"]]
        if len(logits) == params.get("evaluation_batch"):
            model.begin_evaluation()
        pairs = [(u, v, t) for u, v, t, _ in batch] + [
            (u, int(data["negatives"][i]), t) for u, _, t, i in batch
        ]
        logits.append(torch.cat([model.logit(*pair) for pair in pairs]))
        loss = model.commit(batch)
        losses.append(torch.zeros(()) if loss is None else loss)
    torch.autograd.backward((logits[-1] * torch.arange(logits[-1].numel()).cos()).mean() + losses[-1])
    results = {"logits": torch.stack(logits), "losses": torch.stack(losses)}
    results |= {f"weights.{name}": value for name, value in exported(model, lambda w: w).items()}
    results |= {f"grads.{name}": value for name, value in exported(model, lambda w: w.grad).items()}
    return {name: value.float() for name, value in results.items()}


if __name__ == "__main__":
    torch.set_default_dtype(torch.float64)
    torch.set_num_threads(1)
    torch.manual_seed(0)
    plan = json.loads(Path(__file__).with_name("cases.json").read_text())
    stream = awkward_stream()
    saved = {f"stream.{name}": column for name, column in stream.items()}
    for label, case in plan["cases"].items():
        torch.manual_seed(0)
        outcome = run(plan | plan["shared"] | case | case["params"], stream)
        saved |= {f"{label}.{name}": value for name, value in outcome.items()}
    copies = {name: value.detach().clone().contiguous() for name, value in saved.items()}
    save_file(copies, Path(__file__).parent.with_suffix(".safetensors"))
