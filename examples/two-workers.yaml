# GraphSAGE on two workers, each with half of Cora. See docs/distributed.md.
#   runyard dataset fetch cora
#   runyard dataset partition cora --parts 2
project: cora
name: two-workers
recipe: node-classification
dataset: cora-2parts
workers: 2
params: { model: graphsage }
