# Word vectors from 100 MB of Wikipedia.
#   npx runyard dataset fetch text8
#   npx runyard run examples/word-embedding.yaml
project: text8
name: skipgram
recipe: word-embedding
dataset: text8
params: { width: 100, epochs: 5 }
