"""All that a stored network may name. Nothing here reaches a file, the network or Python's internals."""

import math
import operator
from collections.abc import Callable
from types import ModuleType

import torch
from torch import nn


def _sized(names: str) -> str:
    return " ".join(f"{name}{rank}d" for name in names.split() for rank in (1, 2, 3))


_LAYERS = _sized(
    """Conv ConvTranspose BatchNorm InstanceNorm Dropout MaxPool MaxUnpool AvgPool LPPool AdaptiveMaxPool
    AdaptiveAvgPool ZeroPad ConstantPad ReflectionPad ReplicationPad CircularPad"""
) + (
    """ Linear Bilinear Identity Flatten Unflatten Embedding EmbeddingBag LayerNorm GroupNorm RMSNorm
    LocalResponseNorm SyncBatchNorm Dropout AlphaDropout FeatureAlphaDropout ReLU ReLU6 LeakyReLU PReLU RReLU
    ELU SELU CELU GELU SiLU Mish GLU Sigmoid LogSigmoid Tanh Softmax Softmax2d Softmin LogSoftmax Softplus
    Softsign Softshrink Tanhshrink Hardshrink Hardsigmoid Hardswish Hardtanh Threshold RNN LSTM GRU RNNCell
    LSTMCell GRUCell MultiheadAttention Transformer TransformerEncoder TransformerDecoder
    TransformerEncoderLayer TransformerDecoderLayer Upsample UpsamplingNearest2d UpsamplingBilinear2d
    PixelShuffle PixelUnshuffle ChannelShuffle Fold Unfold CosineSimilarity PairwiseDistance MSELoss L1Loss
    CrossEntropyLoss NLLLoss BCELoss BCEWithLogitsLoss Sequential ModuleList ModuleDict"""
)
LAYERS: dict[str, type[nn.Module]] = {name: vars(nn)[name] for name in _LAYERS.split() if name in vars(nn)}
LAYERS["AttentionOutput"] = nn.modules.linear.NonDynamicallyQuantizableLinear

# Each as a function of torch, as a method, and as a method that works in place.
_TENSOR_OPERATIONS = """abs acos add addmm all amax amin any arange argmax argmin argsort as_tensor asin
    atan atan2 baddbmm bernoulli bincount bmm bool broadcast_to cat cdist ceil chunk clamp clamp_max
    clamp_min clip clone concat concatenate contiguous copy cos cosh cross cumprod cumsum detach diag
    diag_embed diagonal dim div dot double dropout einsum empty empty_like eq erf exp expand expand_as expm1
    eye fill flatten flip float floor floor_divide fmod full full_like gather ge gt half hstack index_add
    index_copy index_fill index_select int isfinite isinf isnan le lerp linspace log log10 log1p log2
    log_softmax logical_and logical_not logical_or logsumexp long lt masked_fill masked_select matmul max
    maximum mean median meshgrid min minimum mm movedim mul mv nan_to_num narrow ne neg new_empty new_full
    new_ones new_zeros nonzero norm normal numel ones ones_like outer permute pow prod rand rand_like
    randint randn randn_like reciprocal relu remainder repeat repeat_interleave reshape reshape_as roll
    round rsqrt scatter scatter_add scatter_reduce select selu sigmoid sign sin sinh size softmax sort split
    sqrt square squeeze stack std std_mean sub sum swapaxes t take_along_dim tan tanh tensordot tile to topk
    transpose tril triu true_divide type_as unbind unflatten unfold unsqueeze var var_mean view view_as
    vstack where zero zeros zeros_like type cpu cuda"""
_FUNCTIONAL = _sized(
    "conv conv_transpose dropout max_pool max_unpool avg_pool lp_pool adaptive_max_pool adaptive_avg_pool"
) + (
    """ affine_grid alpha_dropout batch_norm bilinear binary_cross_entropy binary_cross_entropy_with_logits
    celu cosine_similarity cross_entropy dropout elu embedding embedding_bag fold gelu glu grid_sample
    group_norm gumbel_softmax hardshrink hardsigmoid hardswish hardtanh instance_norm interpolate l1_loss
    layer_norm leaky_relu linear local_response_norm log_softmax logsigmoid mish mse_loss nll_loss normalize
    one_hot pad pairwise_distance pixel_shuffle pixel_unshuffle prelu relu relu6 rms_norm
    scaled_dot_product_attention selu sigmoid silu softmax softmin softplus softshrink softsign tanh
    tanhshrink threshold unfold"""
)
IN_PLACE = ("iadd", "isub", "imul", "itruediv", "setitem")
_OPERATORS = (
    "add sub mul truediv floordiv mod pow matmul neg pos abs invert and_ or_ xor eq ne lt le gt ge getitem"
)


def _functions(prefix: str, module: ModuleType, names: str) -> dict[str, Callable[..., object]]:
    return {
        f"{prefix}.{name}": vars(module)[name] for name in names.split() if callable(vars(module).get(name))
    }


FUNCTIONS = {
    "len": len,
    **_functions("operator", operator, f"{_OPERATORS} {' '.join(IN_PLACE)}"),
    **_functions("math", math, "ceil floor sqrt log exp pow"),
    **_functions("torch", torch, _TENSOR_OPERATIONS),
    **_functions("linalg", torch.linalg, "norm vector_norm"),
    **_functions("functional", nn.functional, _FUNCTIONAL),
}
METHODS = {
    name + end
    for name in _TENSOR_OPERATIONS.split()
    for end in ("", "_")
    if hasattr(torch.Tensor, name + end)
}
ATTRIBUTES = {"shape", "ndim", "dtype", "device", "data", "T", "mT", "real", "imag", "values", "indices"}
