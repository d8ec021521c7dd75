# Which papers of Cora cite each other. See docs/links.md.
#   npx runyard dataset fetch cora
#   npx runyard run examples/link-prediction.yaml
project: cora
name: sage-links
recipe: link-prediction
dataset: cora
params: { model: graphsage, fanouts: [10, 10], feature_scaling: none }
