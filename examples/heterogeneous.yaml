# Three models that classify ACM's papers by their words, authors and subjects, from 60 labels a class.
#   npx runyard dataset add acm path/to/acm --project acm
#   npx runyard run examples/heterogeneous.yaml
project: acm
name: paper-fields
recipe: node-classification
dataset: acm
params: { split_index: 2, seed: 0 }
search:
  algorithm: grid
  space:
    model: { values: [graphsage, rgcn, han] }
objective: { metric: val_macro_f1, goal: max }
