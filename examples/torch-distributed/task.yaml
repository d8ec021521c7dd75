# npx runyard run examples/torch-distributed/task.yaml
project: examples
script: train.py
workers: 2
results: [slope]
