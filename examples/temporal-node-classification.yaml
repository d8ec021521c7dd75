# Classifies nodes over time, starting from the best stored link model of the same events.
# It needs events with labels, which CollegeMsg lacks. JODIE's wikipedia.csv has them, for example.
#   npx runyard dataset add labelled wikipedia.csv --project events
#   echo '{ recipe: temporal-link-prediction, dataset: labelled }' | npx runyard run - --project events
#   npx runyard run examples/temporal-node-classification.yaml
project: events
name: states
recipe: temporal-node-classification
dataset: labelled
from_model:
  metric: val_ap
  where: { dataset.name: labelled, params.model: { $ne: edgebank } }
params: { seed: 0 }
