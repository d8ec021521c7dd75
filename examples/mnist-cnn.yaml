# A convolutional network on MNIST, with each training image turned, moved and scaled anew in every epoch.
#   npx runyard dataset fetch mnist
#   npx runyard run examples/mnist-cnn.yaml
project: mnist
name: cnn
recipe: classification
dataset: mnist
params:
  model: cnn
  transforms: [{ rotate: 10 }, { shift: 0.08 }, { zoom: 0.1 }]
