# npx runyard run examples/torch-distributed/task.yaml
project: examples
script: regression.py
workers: 2
results: [slope]
