import copy
import json
import math
from pathlib import Path

import pytest
import safetensors.torch
import torch
from runyard import CaptureError
from runyard.blobs import download
from runyard.networks.capture import capture
from runyard.networks.rebuild import rebuild
from runyard.networks.safetensors import DTYPES, read_tensors, write_tensors
from runyard.networks.state import read_state, write_state
from support import python, runyard, write
from torch import nn
from torch.nn import functional


class Block(nn.Module):
    def __init__(self):
        super().__init__()
        self.conv = nn.Conv2d(2, 2, 3, padding="same", bias=False)
        self.norm = nn.BatchNorm2d(2)

    def forward(self, x, scale=None):
        out = self.norm(self.conv(x))
        out += x
        return functional.relu(out if scale is None else out * scale)


class Residual(nn.Module):
    def __init__(self):
        super().__init__()
        self.blocks = nn.Sequential(Block(), Block())
        self.head = nn.Linear(8, 3)
        self.gain = nn.Parameter(torch.rand(3))
        self.register_buffer("mean", torch.rand(1), persistent=False)
        self.offset = torch.rand(3)

    def forward(self, x):
        x = functional.max_pool2d(self.blocks(x - self.mean), 2).view(x.size(0), -1)
        x = functional.dropout(x, 0.5, self.training)
        return self.head(x) * self.gain + self.offset + torch.tensor([1.0, 2.0, 3.0])


class Language(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed = nn.Embedding(7, 4)
        self.lstm = nn.LSTM(4, 4, 2, batch_first=True)
        self.encoder = nn.TransformerEncoder(nn.TransformerEncoderLayer(4, 2, 8, 0.0, batch_first=True), 1)
        self.out = nn.Linear(4, 7, bias=False)
        self.out.weight = self.embed.weight

    def forward(self, tokens, mask):
        states, (last, _) = self.lstm(self.embed(tokens))
        batch, length, width = states.shape
        scores = self.out(self.encoder(states) / math.sqrt(width)).masked_fill(mask[..., None], -math.inf)
        return {"scores": scores[:, -2:], "more": (last[-1], tokens * 1.0, torch.arange(length))}


class Calls(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.layer = nn.Linear(2, 2)
        self.function = function
        self.calls = 0

    def forward(self, x):
        return self.function(self, self.layer(x))


class TestsAType(Calls):
    __test__ = False

    def forward(self, x):
        return self.layer(x) if isinstance(x, torch.Tensor) else self.layer(x) + 1


def counting(module, x):
    module.calls += 1
    return x * module.calls


def idioms(_module, x):
    assert x.size(1) == 2
    return torch.cat([x.view(len(x), -1), torch.zeros(x.size(0), 3)], 1).type(torch.float64)


def hooked():
    network = nn.Sequential(nn.Linear(2, 2))
    network[0].register_forward_hook(lambda _module, _inputs, output: output * 2)
    return network


def images(count):
    return (torch.rand(count, 2, 4, 4),)


def rows(count):
    return (torch.rand(count, 2),)


NETWORKS = {
    "a layer": (lambda: nn.Linear(2, 3), rows),
    "sequential": (
        lambda: nn.Sequential(nn.Conv2d(2, 3, 3), nn.BatchNorm2d(3), nn.Flatten(), nn.Dropout()),
        images,
    ),
    "residual": (Residual, images),
    "language": (
        Language,
        lambda count: (torch.randint(7, (count, count + 1)), torch.rand(count, count + 1) > 0.5),
    ),
    "hooked": (hooked, rows),
    "idioms": (lambda: Calls(idioms), rows),
    "parallel": (lambda: nn.DataParallel(Residual()), images),
}


def assert_same(first, second, inputs):
    outputs = []
    for network in (first, second):
        torch.manual_seed(1)
        outputs.append(network(*inputs))
    torch.testing.assert_close(*outputs, rtol=0, atol=0)


@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_comes_back_and_gives_the_same_outputs_in_both_modes(db, name):
    torch.manual_seed(0)
    build, inputs = NETWORKS[name]
    network = build()
    network(*inputs(4))
    state = torch.get_rng_state()
    db.save_model(network)
    assert network.training and torch.equal(state, torch.get_rng_state())
    found = db.find_top_model()
    assert not found.training
    original = getattr(network, "module", network)
    assert list(found.state_dict()) == list(original.state_dict())
    assert len(list(found.parameters())) == len(list(original.parameters()))
    assert_same(network.eval(), found, inputs(3))
    assert_same(network.train(), found.train(), inputs(5))

    db.save_model(copy.deepcopy(found))
    assert_same(network.eval(), db.find_top_model(), inputs(2))


def test_a_loaded_network_trains_as_the_original_does(db):
    network, (x,) = Residual(), images(4)
    db.save_model(network)
    found = db.find_top_model().train()
    for one in (network, found):
        torch.manual_seed(0)
        one(x=x).square().sum().backward()
    torch.testing.assert_close(
        *({name: p.grad for name, p in one.named_parameters()} for one in (network, found))
    )
    assert found.double()(x.double()).dtype == torch.float64


def test_a_program_that_never_saw_the_class_runs_it_without_unpickling(db):
    network, (x,) = Residual().eval(), images(2)
    db.save_model(network, "own", name="first", accuracy=torch.tensor(0.5), parameters=9)
    done = python(f"""
        import sys, torch, runyard
        def refuse(event, _):
            assert event != "pickle.find_class"
        sys.addaudithook(refuse)
        net = runyard.TensorHub().find_top_model(model_name="own")
        assert (net._name, net._accuracy, net._model_name) == ("first", 0.5, "own")
        assert net._tags["parameters"] == 9
        print(net(torch.tensor({x.tolist()})).tolist())
    """)
    torch.testing.assert_close(torch.tensor(json.loads(done.stdout)), network(x))


@pytest.mark.parametrize(
    ("build", "example", "cause"),
    [
        (lambda: Calls(lambda _, x: x if x.sum() > 0 else -x), None, "branches on a tensor"),
        (lambda: Calls(lambda _, x: x + torch.rand(2)), None, "random numbers"),
        (lambda: Calls(counting), None, "sets 'calls'"),
        (lambda: Calls(lambda _, x: x.numpy()), None, "method 'numpy'"),
        (lambda: TestsAType(None), None, "tests a type"),
        (lambda: TestsAType(None), torch.ones(1, 2), "another output"),
    ],
)
def test_what_cannot_be_captured_says_why_and_keeps_its_weights(db, capsys, build, example, cause):
    network = build()
    db.save_model(network, example_input=example, accuracy=1)
    assert cause in capsys.readouterr().err and network.calls == 0
    with pytest.raises(CaptureError, match=f"{cause}.*into=module"):
        db.find_top_model()
    found = db.find_top_model(into=build())
    assert torch.equal(found.layer.weight, network.layer.weight) and found._accuracy == 1


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"functional.relu"', '"torch.load"'),
        ('"method", "view"', '"method", "register_hook"'),
        ('"method", "view"', '"attribute", "__class__"'),
        ('"layer", "head"', '"layer", "head.forward"'),
        ('"layer": "Linear"', '"layer": "DataParallel"'),
        ('"in_features"', '"forward"'),
        ('"in_features"', '"_forward_hooks"'),
        ('"shape": [3, 8]', '"shape": [3, 9]'),
        ('"version": 1', '"version": 2'),
    ],
)
def test_a_definition_that_names_anything_else_is_refused_on_loading(old, new):
    network = Residual()
    definition, constants = capture(network)
    text, tensors = json.dumps(definition), {**network.state_dict(), **constants}
    rebuild(json.loads(text), tensors)
    assert old in text
    with pytest.raises(CaptureError):
        rebuild(json.loads(text.replace(old, new)), tensors)


def test_an_architecture_too_large_for_its_record_still_loads(db):
    network = nn.Sequential(*(nn.Hardtanh(-1.0 - index, 0.5) for index in range(2200)))
    assert "file" in db.save_model(network)["architecture"]
    assert_same(network, db.find_top_model(), rows(2))


def test_the_best_is_never_nan_or_missing(db):
    for name, tags in enumerate([*({"val_accuracy": score} for score in (math.nan, 1, 3, 2)), {}]):
        db.save_model(nn.Linear(1, 1), "net", name=f"n{name}", **tags)
    assert db.find_top_model(sort=[("val_accuracy", -1)])._val_accuracy == 3
    assert db.find_top_model(sort=[("val_accuracy", 1)])._val_accuracy == 1
    assert db.find_top_model(sort=[("time", -1)])._name == "n4"
    assert math.isnan(db.find_top_model(sort=[("name", 1)])._val_accuracy)
    assert len(db.list_models(val_accuracy={"$gt": 0})) == 3
    assert runyard("best", "--project", db.project_name)["tags"]["name"] == "n2"
    assert db.delete_model(val_accuracy={"$lt": 3}) == 2
    assert db.find_top_model(name="n1") is False


def test_an_architecture_is_reused_by_name(db):
    network = nn.Sequential(nn.Linear(2, 4), nn.LayerNorm(4))
    db.save_architecture(network, "small", family="mlp")
    fresh = db.find_top_architecture(family="mlp")
    assert str(fresh) == str(network) and fresh[0].weight.std() > 0 and fresh[1].weight.tolist() == [1] * 4
    assert not torch.equal(fresh[0].weight, network[0].weight)
    assert db.save_model(fresh, architecture_name="small")["architectureName"] == "small"
    assert_same(fresh, db.find_top_model(architecture_name="small"), rows(2))
    with pytest.raises(ValueError, match="does not have the architecture 'small'"):
        db.save_model(nn.Linear(2, 4), architecture_name="small")
    db.save_architecture(Residual(), "own")
    with pytest.raises(CaptureError, match="how 'gain' starts"):
        db.find_top_architecture("own")
    db.save_architecture({"params": {"hidden": 8}}, "recipe")
    assert db.find_top_architecture("recipe") == {"params": {"hidden": 8}}
    assert db.delete_architectures(architecture_name="recipe") == 1
    assert db.find_top_architecture("recipe") is False


def test_state_dicts_and_files_are_models_too(db, own_cache):
    network = Language()
    record = db.save_model(network.state_dict())
    torch.testing.assert_close(db.find_top_model(), dict(network.state_dict()))
    file = download(db._project, record["weights"], Path("weights"))
    Language().load_state_dict(safetensors.torch.load_file(file))
    db.save_model(write("model.onnx", "graph"))
    assert (db.find_top_model() / "model.onnx").read_text() == "graph"


def test_safetensors_agree_with_their_own_library(tmp_path):
    tensors = {code: (torch.rand(3, 5) * 9).to(dtype) for code, dtype in DTYPES.items()}
    tensors |= {"模型": torch.tensor(1.5), "none": torch.zeros(0, 2), "turned": torch.rand(2, 3).T}
    write_tensors(tensors, tmp_path / "ours")
    safetensors.torch.save_file({key: one.contiguous() for key, one in tensors.items()}, tmp_path / "theirs")
    for found in (safetensors.torch.load_file(tmp_path / "ours"), read_tensors(tmp_path / "theirs")[0]):
        torch.testing.assert_close(found, tensors, rtol=0, atol=0)
    whole = (tmp_path / "ours").read_bytes()
    for length in (0, 5, 40, len(whole) - 1):
        (tmp_path / "cut").write_bytes(whole[:length])
        with pytest.raises(ValueError, match="not a whole safetensors file"):
            read_tensors(tmp_path / "cut")


def test_a_checkpoint_keeps_its_types(tmp_path):
    plain = {0: (0.9, 1.0), "best": -math.inf, "seed": 8888888888888888888, "lr": [1e-3, None, True]}
    write_state({"plain": plain, "state": {3: torch.arange(3)}}, tmp_path / "checkpoint")
    found = read_state(tmp_path / "checkpoint")
    assert repr(found["plain"]) == repr(plain) and found["state"][3].tolist() == [0, 1, 2]
