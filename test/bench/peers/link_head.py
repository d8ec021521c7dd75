import torch
from torch import Tensor


class LinkHead(torch.nn.Module):
    """The same two-layer head and loss as ours, for both TGN peers."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.mlp = torch.nn.Sequential(
            torch.nn.Linear(2 * width, width), torch.nn.ReLU(), torch.nn.Linear(width, 1)
        )

    def forward(self, sources: Tensor, targets: Tensor, negatives: Tensor) -> Tensor:
        logits = self.mlp(torch.cat([sources.repeat(2, 1), torch.cat([targets, negatives])], 1)).flatten()
        is_true = torch.arange(len(logits)) < len(sources)
        return torch.nn.functional.binary_cross_entropy_with_logits(logits, is_true.float())
