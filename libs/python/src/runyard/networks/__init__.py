"""PyTorch networks as JSON and safetensors. Importing any module here imports PyTorch."""
