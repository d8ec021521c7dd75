# Classifies papers on a graph that it learns, with the vectors of the best stored metapath2vec model.
# Without from_model, it trains those first.
#   npx runyard run examples/metapath2vec.yaml
#   npx runyard run examples/hgsl.yaml
project: acm
recipe: node-classification
dataset: acm
from_model: { metric: val_score }
params: { model: hgsl }
