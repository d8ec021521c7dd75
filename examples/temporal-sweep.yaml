# Four event models on CollegeMsg's 59,835 messages, with EdgeBank's score beside each.
#   npx runyard dataset fetch collegemsg
#   npx runyard run examples/temporal-sweep.yaml
#   npx runyard predict --project collegemsg --ids 9,103 --time 2004-07-01 --top-k 5
# Only the NLB models have alpha, so this makes 8 trials: tgn and jodie once, and each NLB model three times.
project: collegemsg
name: links
recipe: temporal-link-prediction
dataset: collegemsg
params: { epochs: 10, patience: 3, seed: 0 }
search:
  algorithm: grid
  space:
    model: { values: [tgn, jodie, nlb-edge, nlb-node] }
    alpha: { values: [0.4, 0.8, 1] }
objective: { metric: val_ap, goal: max }
