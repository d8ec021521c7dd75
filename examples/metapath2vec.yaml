# Learns a vector for each paper, author and subject from walks along two metapaths.
# It needs a heterogeneous graph with those types: see docs/heterogeneous.md.
#   npx runyard dataset add acm acm/ --project acm
#   npx runyard run examples/metapath2vec.yaml
#   npx runyard embed walks --project acm --save-as paper-vectors
project: acm
name: walks
recipe: node-embedding
dataset: acm
params:
  metapaths: [paper-author-paper, paper-subject-paper]
  width: 64
  epochs: 5
