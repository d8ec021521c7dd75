# Who rates whom in the next fortnight, by five models. The ratings are SNAP's soc-sign-bitcoinalpha.csv.
#   npx runyard dataset add bitcoin-alpha soc-sign-bitcoinalpha.csv --project snapshots
#   npx runyard run examples/snapshot-links.yaml
project: snapshots
name: next-ratings
recipe: snapshot-link-prediction
dataset: bitcoin-alpha
params: { snapshot_span: 1200000, seed: 0 }
search:
  algorithm: grid
  space:
    model: { values: [evolvegcn-o, evolvegcn-h, dysat, gcrn, tgcn] }
