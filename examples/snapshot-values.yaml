# Next week's chickenpox cases in Hungary's counties, from PyTorch Geometric Temporal's chickenpox.json.
#   npx runyard dataset add chickenpox chickenpox.json --project snapshots
#   npx runyard run examples/snapshot-values.yaml
project: snapshots
name: next-week
recipe: snapshot-node-prediction
dataset: chickenpox
params: { model: gcrn, train_share: 0.2, seed: 0 }
