# What `npm start` runs: a random search for sampled GraphSAGE on Cora.
#   npx runyard dataset fetch cora
#   npx runyard run examples/cora-sweep.yaml
project: cora
name: sage-search
recipe: node-classification
dataset: cora
params: { model: graphsage, epochs: 30, patience: 8, fanouts: [10, 10], seed: 0 }
search:
  algorithm: random
  trials: 8
  space:
    lr: { min: 1e-3, max: 5e-2, log: true }
    hidden: { values: [32, 64] }
    dropout: { min: 0.2, max: 0.7 }
objective: { metric: val_accuracy, goal: max }
