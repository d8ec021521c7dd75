"""Records what torchvision, SciPy and scikit-image make of a few images, and PyTorch's layers for them.

uv run --with-requirements test/oracle/requirements.txt test/oracle/images.py

An answer is stored under the list of transforms that must give it. Where that list leaves something to
chance, its draws are repeated here from the same seed, which LibTorch and PyTorch read alike.
"""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors.torch import save_file
from scipy import linalg, ndimage
from skimage import transform
from torch import Tensor, nn
from torch.nn import functional
from torchvision.transforms import InterpolationMode
from torchvision.transforms.v2 import functional as vision
from torchvision.tv_tensors import BoundingBoxFormat

COUNT, CHANNELS, HEIGHT, WIDTH = 2, 3, 7, 10
SEED = 5
BILINEAR, NEAREST = InterpolationMode.BILINEAR, InterpolationMode.NEAREST
Cases = Iterator[tuple[list[Any], Tensor]]


def exactly(value: float) -> list[float]:
    return [value, value]


def drawn(low: float, high: float, *shape: int, dtype: torch.dtype = torch.float64) -> Tensor:
    torch.manual_seed(SEED)
    return torch.zeros(shape, dtype=dtype).uniform_(low, high)


def by_plane(images: Tensor, change: Callable[[Any, int], Any]) -> Tensor:
    """`change` gets one channel of an image, and that image's number."""
    planes = [[change(plane, i) for plane in image] for i, image in enumerate(images.double().numpy())]
    return torch.tensor(np.array(planes))


def affine(images: Tensor, **given: object) -> Tensor:
    unchanged = {"angle": 0, "translate": [0, 0], "scale": 1, "shear": [0, 0], "interpolation": BILINEAR}
    return vision.affine(images, **(unchanged | given))


def frames(x: Tensor) -> Cases:
    for size in [4, 6], [9, 13], [3, 12]:
        yield [{"resize": size}], vision.resize(x, size, antialias=True)
    nearest = vision.resize(x, [9, 4], InterpolationMode.NEAREST_EXACT)
    yield [{"resize": {"size": [9, 4], "interpolation": "nearest"}}], nearest
    for size in [4, 5], [6, 3], [5, 8]:
        yield [{"crop": size}], vision.center_crop(x, size)
    yield [{"pad": [2, 1]}], vision.pad(x, [2, 1])
    margins = [1, 2, 3, 0]
    yield [{"pad": {"by": margins, "fill": 0.25}}], vision.pad(x, margins, fill=0.25)
    for fill, mode in ("edge", "edge"), ("reflect", "symmetric"):
        yield [{"pad": {"by": margins, "fill": fill}}], vision.pad(x, margins, padding_mode=mode)
    across, down = drawn(0, 1, 2, COUNT)
    lefts, tops = (across * (WIDTH + 4 - 6 + 1)).int(), (down * (HEIGHT + 4 - 5 + 1)).int()
    cuts = [vision.crop(vision.pad(x[i], [2]), int(tops[i]), int(lefts[i]), 5, 6) for i in range(COUNT)]
    yield [{"random_crop": {"size": [5, 6], "padding": 2}}], torch.stack(cuts)


def matrices(x: Tensor) -> Cases:
    yield [{"flip": {"p": 1}}], vision.horizontal_flip(x)
    yield [{"flip": {"direction": "vertical", "p": 1}}], vision.vertical_flip(x)
    yield [{"rotate": exactly(25)}], vision.rotate(x, 25, BILINEAR)
    yield [{"rotate": {"degrees": exactly(25), "interpolation": "nearest"}}], vision.rotate(x, 25, NEAREST)
    angles = drawn(-40, 40, COUNT).tolist()
    for fill, mode in (0.5, "grid-constant"), ("edge", "nearest"), ("reflect", "reflect"):
        turned = [
            ndimage.rotate(image.numpy(), angle, (1, 2), reshape=False, order=1, mode=mode, cval=0.5)
            for image, angle in zip(x, angles, strict=True)
        ]
        yield [{"rotate": {"degrees": 40, "fill": fill}}], torch.tensor(np.array(turned))
    shift = {"shift": {"x": exactly(0.15), "y": exactly(-0.2)}}
    pixels = [0.15 * WIDTH, -0.2 * HEIGHT]
    yield [shift], affine(x, translate=pixels)
    shear = {"shear": {"x": exactly(20), "y": exactly(-10)}}
    yield [{"shear": exactly(20)}], affine(x, shear=[20, 0])
    yield [shear], affine(x, shear=[20, -10])
    for factor in 0.7, 1.4:
        yield [{"zoom": exactly(factor)}], affine(x, scale=factor)
    # torchvision resamples once, and its affine turns clockwise.
    joined = affine(x.flip(3), angle=-25, translate=pixels, scale=1.2, shear=[20, -10])
    yield [{"flip": {"p": 1}}, shear, {"zoom": exactly(1.2)}, {"rotate": exactly(25)}, shift], joined


def distortions(x: Tensor) -> Cases:
    # scikit-image has the centre of the first pixel at 0.
    corners = np.array([[0, 0], [WIDTH, 0], [WIDTH, HEIGHT], [0, HEIGHT]]) - 0.5
    moved = corners + drawn(-0.2, 0.2, COUNT, 4, 2).numpy() * [WIDTH, HEIGHT]
    back = [transform.ProjectiveTransform.from_estimate(each, corners) for each in moved]
    yield [{"projective": 0.2}], by_plane(x, lambda plane, i: transform.warp(plane, back[i], clip=False))

    centre = ((WIDTH - 1) / 2, (HEIGHT - 1) / 2)

    def swirled(radius: float) -> Tensor:
        return by_plane(
            x, lambda plane, _: transform.swirl(plane, centre, 2, radius, order=1, mode="edge", clip=False)
        )

    swirl = {"strength": exactly(2), "fill": "edge"}
    yield [{"swirl": swirl}], swirled(HEIGHT)
    yield [{"swirl": swirl | {"radius": 20}}], swirled(20)

    # Simard, Steinkraus and Platt, 2003.
    noise = drawn(-8, 8, COUNT, 2, HEIGHT, WIDTH, dtype=torch.float32).numpy()
    field = ndimage.gaussian_filter(noise, 1.5, mode="constant", axes=(2, 3))
    places = np.mgrid[:HEIGHT, :WIDTH] + field[:, ::-1]
    bent = by_plane(
        x, lambda plane, i: ndimage.map_coordinates(plane, places[i], order=1, mode="grid-constant")
    )
    yield [{"elastic": {"alpha": 8, "sigma": 1.5}}], bent


def colours(x: Tensor) -> Cases:
    for name in "brightness", "contrast", "saturation":
        for factor in 0.4, 1.7:
            yield [{name: exactly(factor)}], getattr(vision, f"adjust_{name}")(x, factor)
    for turn in -0.3, 0.1:
        yield [{"hue": exactly(turn)}], vision.adjust_hue(x, turn)
    yield [{"channel_shift": 0.3}], (x + drawn(-0.3, 0.3, COUNT, CHANNELS, 1, 1)).clamp(0, 1)
    dropped = drawn(0, 1, COUNT, 1, HEIGHT, WIDTH, dtype=torch.float32) < 0.3
    yield [{"pixel_drop": {"rate": 0.3, "fill": 0.5}}], x.masked_fill(dropped, 0.5)
    yield ["erode"], by_plane(x, lambda plane, _: ndimage.grey_erosion(plane, 3))
    yield [{"dilate": 5}], by_plane(x, lambda plane, _: ndimage.grey_dilation(plane, 5))


def normalizers(x: Tensor, training: Tensor) -> Cases:
    mean, std = [0.1, 0.2, 0.3], [0.5, 1.0, 2.0]
    yield [{"normalize": {"mean": mean, "std": std}}], vision.normalize(x, mean, std)
    for per, source, axes in (
        ("channel", training, (0, 2, 3)),
        ("feature", training, 0),
        ("sample", x, (1, 2, 3)),
    ):
        deviation, centre = torch.std_mean(source, axes, correction=0, keepdim=True)
        yield [{"normalize": per}], (x - centre) / deviation
    rows, seen = (vision.center_crop(images, [3, 4]).flatten(1).double().numpy() for images in (x, training))
    root = linalg.sqrtm(np.cov(seen.T, bias=True) + 0.05 * np.eye(seen.shape[1]))
    white = linalg.solve(root, (rows - seen.mean(0)).T).T
    yield [{"crop": [3, 4]}, {"zca": 0.05}], torch.tensor(white).reshape(COUNT, CHANNELS, 3, 4)


def marks() -> dict[str, Tensor]:
    """Through [{ flip: { p: 1 } }, { rotate: [25, 25] }, { pad: [2, 1] }, { resize: [18, 21] }]."""
    masks = torch.randint(9, (COUNT, HEIGHT, WIDTH), dtype=torch.uint8)
    boxes = torch.tensor([[[3, 2, 6, 4.5]], [[4, 3, 8, 5]]])
    size, padded, xyxy = (HEIGHT, WIDTH), (HEIGHT + 2, WIDTH + 4), BoundingBoxFormat.XYXY
    moved = vision.horizontal_flip_bounding_boxes(boxes, xyxy, size)
    moved, _ = vision.rotate_bounding_boxes(moved, xyxy, size, 25)
    moved, _ = vision.pad_bounding_boxes(moved, xyxy, size, [2, 1])
    moved, _ = vision.resize_bounding_boxes(moved, padded, [18, 21], format=xyxy)
    painted = vision.pad_mask(vision.rotate_mask(vision.horizontal_flip_mask(masks), 25), [2, 1])
    painted = vision.resize(painted, [18, 21], InterpolationMode.NEAREST_EXACT)
    return {"masks": masks, "boxes": boxes, "moved masks": painted, "moved boxes": moved}


def layer(images: Tensor, module: nn.Module) -> dict[str, Tensor]:
    """A pass in training with its gradients, and then one in evaluation."""
    x = images.clone().requires_grad_()
    for parameter in module.parameters():
        nn.init.normal_(parameter)
    output = module(x)
    upstream = torch.randn_like(output)
    output.backward(upstream)
    answers = {"output": output, "upstream": upstream, "x.grad": x.grad, "evaluated": module.eval()(x)}
    for name, parameter in module.named_parameters():
        answers |= {name: parameter, f"{name}.grad": parameter.grad}
    return answers


class Pool(nn.Module):
    def __init__(self, pool: Callable[..., Tensor], size: int) -> None:
        super().__init__()
        self.forward = lambda x: pool(x, size, ceil_mode=True)


if __name__ == "__main__":
    torch.manual_seed(0)
    batch, fitted_on = (torch.rand(count, CHANNELS, HEIGHT, WIDTH) for count in (COUNT, 7))
    # Pixels without a hue, and with two largest channels.
    batch[0, :, 0, :4] = torch.tensor([[0, 0, 0], [1, 1, 1], [0.5, 0.5, 0.5], [0.8, 0.8, 0.1]]).T
    saved = {"inputs.images": batch, "inputs.training": fitted_on}
    saved |= {f"marks.{name}": value for name, value in marks().items()}
    layers = {
        "conv": nn.Conv2d(CHANNELS, 2, 3),
        "strided conv": nn.Conv2d(CHANNELS, 4, 5, stride=2, padding=2, bias=False),
        "batch norm": nn.BatchNorm2d(CHANNELS),
        "max pool": Pool(functional.max_pool2d, 2),
        "mean pool": Pool(functional.avg_pool2d, 3),
    }
    for title, each in layers.items():
        saved |= {f"{title}.{name}": value for name, value in layer(batch, each).items()}
    for cases in (
        frames(batch),
        matrices(batch),
        distortions(batch),
        colours(batch),
        normalizers(batch, fitted_on),
    ):
        saved |= {f"answers.{json.dumps(spec)}": answer.float() for spec, answer in cases}
    save_file(
        {name: value.detach().clone().contiguous() for name, value in saved.items()},
        Path(__file__).with_suffix(".safetensors"),
    )
