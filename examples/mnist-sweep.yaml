# Three multilayer perceptrons on MNIST, one task each.
#   npx runyard dataset fetch mnist
#   npx runyard run examples/mnist-sweep.yaml
project: mnist
name: mlp-width
recipe: classification
dataset: mnist
params: { model: mlp, seed: 0 }
search:
  algorithm: grid
  space:
    hidden: { values: [800, 600, 400] }
objective: { metric: val_accuracy, goal: max }
