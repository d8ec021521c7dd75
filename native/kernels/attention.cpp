#include "kernels/attention.h"

#include <algorithm>
#include <limits>

#include "kernels/aggregate.h"
#include "kernels/simd/kernels.h"

namespace runyard {
namespace {

using std::int64_t;

// Scalar work on a score costs about as much as streaming this many floats.
constexpr int64_t kFloatsPerScore = 16;

// Calls `visit(target, head, first, last)`, where first, first + heads, ... < last index that head's edges.
template <class Visit>
void ForEachHead(const Adjacency& adjacency, int64_t heads, int64_t begin, int64_t end, const Visit& visit) {
  for (int64_t target = begin; target < end; ++target) {
    for (int64_t head = 0; head < heads; ++head) {
      visit(target, head, adjacency.offsets[target] * heads + head, adjacency.offsets[target + 1] * heads);
    }
  }
}

}  // namespace

void EdgeSoftmax(const Adjacency& adjacency, const AdditiveScores& scores, float* attention) {
  const int64_t heads = scores.heads;
  const float slopes[] = {scores.negative_slope,
                          1.0F};  // Indexed, since a branch on the sign is a coin toss.
  ForTargetRanges(adjacency, heads * kFloatsPerScore, [&](int64_t begin, int64_t end) {
    ForEachHead(adjacency, heads, begin, end, [&](int64_t target, int64_t head, int64_t first, int64_t last) {
      const std::int32_t* source = adjacency.sources + adjacency.offsets[target];
      float largest = -std::numeric_limits<float>::infinity();
      for (int64_t i = first; i < last; i += heads) {
        const float sum = scores.sources[*source++ * heads + head] + scores.targets[target * heads + head];
        attention[i] = sum * slopes[sum > 0];
        largest = std::max(largest, attention[i]);
      }
      for (int64_t i = first; i < last; i += heads) attention[i] -= largest;
    });
    simd::Selected().exp_in_place(attention + adjacency.offsets[begin] * heads,
                                  (adjacency.offsets[end] - adjacency.offsets[begin]) * heads);
    ForEachHead(adjacency, heads, begin, end, [&](int64_t, int64_t, int64_t first, int64_t last) {
      float total = 0;
      for (int64_t i = first; i < last; i += heads) total += attention[i];
      for (int64_t i = first; i < last; i += heads) attention[i] /= total;
    });
  });
}

void EdgeSoftmaxBackward(const Adjacency& adjacency, const AdditiveScores& scores, const float* attention,
                         float* attention_grad, float* sources_grad, float* targets_grad) {
  const int64_t heads = scores.heads;
  const float slopes[] = {scores.negative_slope, 1.0F};
  ForTargetRanges(adjacency, heads * kFloatsPerScore, [&](int64_t begin, int64_t end) {
    ForEachHead(adjacency, heads, begin, end, [&](int64_t target, int64_t head, int64_t first, int64_t last) {
      float expected = 0;
      for (int64_t i = first; i < last; i += heads) expected += attention[i] * attention_grad[i];
      const std::int32_t* source = adjacency.sources + adjacency.offsets[target];
      float total = 0;
      for (int64_t i = first; i < last; i += heads) {
        const float sum = scores.sources[*source++ * heads + head] + scores.targets[target * heads + head];
        attention_grad[i] = attention[i] * (attention_grad[i] - expected) * slopes[sum > 0];
        total += attention_grad[i];
      }
      targets_grad[target * heads + head] = total;
    });
  });
  std::fill_n(sources_grad, adjacency.source_count * heads, 0.0F);
  for (int64_t edge = 0; edge < adjacency.edge_count; ++edge) {
    float* const source_grad = sources_grad + adjacency.sources[edge] * heads;
    for (int64_t head = 0; head < heads; ++head) source_grad[head] += attention_grad[edge * heads + head];
  }
}

}  // namespace runyard
