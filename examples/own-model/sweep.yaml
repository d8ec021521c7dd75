# A model of your own in TypeScript. Nothing needs installing in this folder.
#   npx runyard dataset fetch cora
#   npx runyard run examples/own-model/sweep.yaml
project: cora
name: gin-search
script: train.ts
dataset: cora
results: [val_accuracy, test_accuracy]
search:
  algorithm: grid
  space:
    hidden: { values: [16, 64] }
    lr: { values: [0.003, 0.01] }
