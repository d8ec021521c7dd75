"""Fits a line with DistributedDataParallel. Each worker sees its own share of the points."""

import os

import torch
import torch.distributed as dist

device = torch.device(os.environ.get("RUNYARD_DEVICE", "cpu"))
dist.init_process_group("nccl" if device.type == "cuda" else "gloo")
rank, size = dist.get_rank(), dist.get_world_size()

x = torch.linspace(-1, 1, 256, device=device).chunk(size)[rank].unsqueeze(1)
y = 3 * x.abs() + 2 * x
line = torch.nn.Linear(1, 1).to(device)
model = torch.nn.parallel.DistributedDataParallel(line)
for _ in range(100):
    model.zero_grad()
    torch.nn.functional.mse_loss(model(x), y).backward()
    with torch.no_grad():
        for weight in line.parameters():
            weight -= 0.3 * weight.grad

# Alone, the left half of the points would give a slope of -1, and the right half 5.
print(f"worker {rank} of {size}: slope = {line.weight.item():.3f}")
dist.destroy_process_group()
