#pragma once

#include "kernels/adjacency.h"

namespace runyard {

// GAT's edge scores: LeakyReLU(sources[source, h] + targets[target, h]).
struct AdditiveScores {
  const float* sources;
  const float* targets;
  std::int64_t heads;
  float negative_slope;
};

// attention[e, h] = the softmax of the scores over the edges of e's target.
void EdgeSoftmax(const Adjacency& adjacency, const AdditiveScores& scores, float* attention);

// Turns the gradient of `attention` into those of the two score arrays, and overwrites it on the way.
void EdgeSoftmaxBackward(const Adjacency& adjacency, const AdditiveScores& scores, const float* attention,
                         float* attention_grad, float* sources_grad, float* targets_grad);

}  // namespace runyard
