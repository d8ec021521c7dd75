#include "kernels/time_attention.h"

#include <ATen/Parallel.h>
#include <ATen/ops/arange.h>
#include <ATen/ops/cat.h>
#include <ATen/ops/zeros.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numbers>

#include "kernels/aggregate.h"
#include "kernels/autograd.h"
#include "kernels/checks.h"
#include "kernels/floats.h"
#include "kernels/simd/kernels.h"

namespace runyard {
namespace fused {
namespace {

using at::Tensor;
using std::int64_t;

// Rows are shared out in chunks of a fixed size, each with its own partial sums, so that the thread count
// changes no result.
constexpr int64_t kQueriesPerChunk = 32;
constexpr int64_t kAgesPerChunk = 512;

int64_t ChunkCount(int64_t rows, int64_t size) { return (rows + size - 1) / size; }

template <class Work>
void ForEachChunk(int64_t rows, int64_t size, const Work& work) {
  // Taken one by one, since a batch's true events have longer histories than the negatives after them.
  const int64_t count = ChunkCount(rows, size);
  std::atomic<int64_t> next = 0;
  at::parallel_for(0, count, 1, [&](int64_t, int64_t) {
    for (int64_t chunk = next++; chunk < count; chunk = next++)
      work(chunk, chunk * size, std::min(rows, (chunk + 1) * size));
  });
}

// The waves in whole turns, whose fraction is the angle.
class Turns {
 public:
  Turns(const Tensor& frequencies, const Tensor& phases) {
    for (int64_t i = 0; i < frequencies.numel(); ++i) {
      rates_.push_back(In(frequencies)[i] / (2 * std::numbers::pi));
      starts_.push_back(In(phases)[i] / (2 * std::numbers::pi));
    }
  }
  simd::Waves waves() const { return {rates_.data(), starts_.data(), std::ssize(rates_)}; }

 private:
  std::vector<double> rates_;
  std::vector<double> starts_;
};

// What the forward pass of attention saves, in order.
enum Saved : std::uint8_t {
  kQueries,
  kQueryRows,
  kStates,
  kStateRows,
  kFeatures,
  kFeatureRows,
  kAges,
  kPresent,
  kFrequencies,
  kPhases,
  kScale,
  kAttention
};

const float* QueryOf(const Tensors& saved, int64_t query) {
  const Tensor& table = saved[kQueries];
  return In(table) + saved[kQueryRows].const_data_ptr<std::int32_t>()[query] * table.size(1) * table.size(2);
}

// One query's present keys, side by side in a buffer that stays in the cache.
class KeyRows {
 public:
  KeyRows(const Tensors& saved, simd::Waves waves)
      : states_(In(saved[kStates])),
        state_rows_(saved[kStateRows].const_data_ptr<std::int32_t>()),
        features_(In(saved[kFeatures])),
        feature_rows_(saved[kFeatureRows].const_data_ptr<std::int32_t>()),
        all_ages_(saved[kAges].const_data_ptr<double>()),
        present_(saved[kPresent].const_data_ptr<bool>()),
        place_count_(saved[kAges].size(1)),
        state_width_(saved[kStates].size(1)),
        time_column_(state_width_ + saved[kFeatures].size(1)),
        waves_(waves),
        rows_(place_count_ * width()) {}

  void Load(int64_t query) {
    places_.clear();
    ages_.clear();
    const int64_t feature_width = time_column_ - state_width_;
    for (int64_t place = 0; place < place_count_; ++place) {
      const int64_t index = query * place_count_ + place;
      if (!present_[index]) continue;
      float* const row = rows_.data() + count() * width();
      std::copy_n(states_ + state_rows_[index] * state_width_, state_width_, row);
      std::copy_n(features_ + feature_rows_[index] * feature_width, feature_width, row + state_width_);
      places_.push_back(place);
      ages_.push_back(all_ages_[index]);
    }
    simd::Selected().encode_times(waves_, ages(), count(), rows_.data() + time_column_, width());
  }

  int64_t count() const { return std::ssize(places_); }
  int64_t width() const { return time_column_ + waves_.count; }
  int64_t time_column() const { return time_column_; }
  int64_t place(int64_t row) const { return places_[row]; }
  const float* rows() const { return rows_.data(); }
  const double* ages() const { return ages_.data(); }

 private:
  const float* states_;
  const std::int32_t* state_rows_;
  const float* features_;
  const std::int32_t* feature_rows_;
  const double* all_ages_;
  const bool* present_;
  int64_t place_count_;
  int64_t state_width_;
  int64_t time_column_;
  simd::Waves waves_;
  std::vector<float> rows_;
  std::vector<int64_t> places_;
  std::vector<double> ages_;
};

void SoftmaxInPlace(float* scores, int64_t count) {
  if (count == 0) return;
  const float largest = *std::max_element(scores, scores + count);
  float total = 0;
  for (int64_t i = 0; i < count; ++i) total += scores[i] = std::exp(scores[i] - largest);
  for (int64_t i = 0; i < count; ++i) scores[i] /= total;
}

// A key's gradient is a weighted sum of its query's 2 x heads vectors: the queries and the output's
// gradients. For the states that sum is one aggregation, from those vectors to the rows that they touch.
class StateGradient {
 public:
  StateGradient(const Tensors& saved, int64_t vectors_per_query)
      : states_(saved[kStates]),
        state_rows_(saved[kStateRows]),
        per_query_(vectors_per_query),
        vectors_(Floats({state_rows_.size(0) * per_query_, states_.size(1)})) {
    const int64_t places = state_rows_.size(1);
    TORCH_CHECK(vectors_.size(0) * (places + 1) < kMaxCount, "Attention over ", state_rows_.sizes(),
                " neighbours is too large. Use smaller batches.");
    const bool* const present = saved[kPresent].const_data_ptr<bool>();
    offsets_.push_back(0);
    for (int64_t query = 0; query < state_rows_.size(0); ++query) {
      const auto count = static_cast<std::int32_t>(
          std::count(present + query * places, present + (query + 1) * places, true));
      for (int64_t i = 0; i < per_query_; ++i) offsets_.push_back(offsets_.back() + count);
    }
    rows_.resize(offsets_.back());
    weights_.resize(offsets_.back());
  }

  // `shares` has a weight per key and vector.
  void Record(int64_t query, const KeyRows& keys, const float* vectors, const float* shares) {
    const int64_t width = states_.size(1);
    const std::int32_t* const rows = state_rows_.const_data_ptr<std::int32_t>() + query * state_rows_.size(1);
    for (int64_t i = 0, target = query * per_query_; i < per_query_; ++i, ++target) {
      std::copy_n(vectors + i * keys.width(), width, Out(vectors_) + target * width);
      for (int64_t key = 0; key < keys.count(); ++key) {
        rows_[offsets_[target] + key] = rows[keys.place(key)];
        weights_[offsets_[target] + key] = shares[key * per_query_ + i];
      }
    }
  }

  Tensor Sum() const {
    Tensor sums = Floats(states_.sizes());
    const Adjacency edges{offsets_.data(), rows_.data(), vectors_.size(0), states_.size(0),
                          std::ssize(rows_)};
    SumRowsBackward(edges, {1, states_.size(1)}, In(vectors_), weights_.data(), false, Out(sums));
    return sums;
  }

 private:
  Tensor states_;
  Tensor state_rows_;
  int64_t per_query_;
  Tensor vectors_;
  std::vector<std::int32_t> offsets_;
  std::vector<std::int32_t> rows_;
  std::vector<float> weights_;
};

Tensors AttendBackward(const Tensors& saved, const Tensor& out_grad, const std::vector<bool>& needed) {
  const Tensor& queries = saved[kQueries];
  const float *const scale = In(saved[kScale]), *const attention = In(saved[kAttention]);
  const int64_t heads = queries.size(1), width = queries.size(2), places = saved[kAges].size(1),
                count = saved[kAges].size(0);
  const Turns turns(saved[kFrequencies], saved[kPhases]);
  const simd::Waves waves = turns.waves();
  const simd::Kernels& kernels = simd::Selected();
  const bool time_learns = needed[2] || needed[3];
  const Tensor queries_grad = Floats({count, heads, width});
  std::optional<StateGradient> states_grad;
  if (needed[1]) states_grad.emplace(saved, 2 * heads);
  const Tensor wave_grads = at::zeros({ChunkCount(count, kQueriesPerChunk), 2, waves.count}, at::kFloat);

  ForEachChunk(count, kQueriesPerChunk, [&](int64_t chunk, int64_t begin, int64_t end) {
    KeyRows keys(saved, waves);
    std::vector<float> scores_grad(places), shares(places * 2 * heads), mixed(2 * heads * width);
    std::vector<float> waves_grad(places * waves.count);
    for (int64_t query = begin; query < end; ++query) {
      keys.Load(query);
      for (int64_t head = 0, row = query * heads; head < heads; ++head, ++row) {
        const float* const weights = attention + row * places;
        kernels.dot_each(In(out_grad) + row * width, keys.rows(), keys.count(), width, scores_grad.data());
        float expected = 0;
        for (int64_t key = 0; key < keys.count(); ++key) {
          const float factor = scale != nullptr ? scale[row * places + keys.place(key)] : 1.0F;
          expected += weights[key] * (scores_grad[key] *= factor);
          shares[key * 2 * heads + heads + head] = weights[key] * factor;
        }
        for (int64_t key = 0; key < keys.count(); ++key) {
          shares[key * 2 * heads + head] = weights[key] * (scores_grad[key] - expected);
        }
      }
      kernels.multiply({heads, width, keys.count(), shares.data(), 1, 2 * heads, keys.rows(), width,
                        Out(queries_grad) + query * heads * width, width});
      if (!needed[1] && !time_learns) continue;
      std::copy_n(QueryOf(saved, query), heads * width, mixed.data());
      std::copy_n(In(out_grad) + query * heads * width, heads * width, mixed.data() + heads * width);
      if (states_grad) states_grad->Record(query, keys, mixed.data(), shares.data());
      if (!time_learns) continue;
      kernels.multiply({keys.count(), waves.count, 2 * heads, shares.data(), 2 * heads, 1,
                        mixed.data() + keys.time_column(), width, waves_grad.data(), waves.count});
      kernels.add_wave_grads(waves, keys.ages(), keys.count(), waves_grad.data(), waves.count,
                             Out(wave_grads) + chunk * 2 * waves.count);
    }
  });
  const Tensor totals = wave_grads.sum(0);
  const Tensor table_grad = Floats(queries.sizes()), one_each = at::arange(count + 1, at::kInt);
  SumRowsBackward(CheckedAdjacency(one_each, saved[kQueryRows], queries.size(0)), {1, heads * width},
                  In(queries_grad), nullptr, false, Out(table_grad));
  return {table_grad, states_grad ? states_grad->Sum() : Tensor(), totals[0], totals[1]};
}

}  // namespace

Tensor EncodeTime(const Tensor& given_ages, const TimeWaves& given) {
  const Tensor ages = given_ages.contiguous();
  const Tensor frequencies = given.frequencies.contiguous(), phases = given.phases.contiguous();
  const int64_t width = frequencies.numel();
  const Turns turns(frequencies, phases);
  const Tensor out = Floats({ages.numel(), width});
  ForEachChunk(ages.numel(), kAgesPerChunk, [&](int64_t, int64_t begin, int64_t end) {
    simd::Selected().encode_times(turns.waves(), ages.const_data_ptr<double>() + begin, end - begin,
                                  Out(out) + begin * width, width);
  });
  const auto backward = [=](const Tensors& saved, const Tensor& out_grad,
                            const std::vector<bool>&) -> Tensors {
    const Tensor wave_grads = at::zeros({ChunkCount(saved[0].numel(), kAgesPerChunk), 2, width}, at::kFloat);
    ForEachChunk(saved[0].numel(), kAgesPerChunk, [&](int64_t chunk, int64_t begin, int64_t end) {
      simd::Selected().add_wave_grads(turns.waves(), saved[0].const_data_ptr<double>() + begin, end - begin,
                                      In(out_grad) + begin * width, width,
                                      Out(wave_grads) + chunk * 2 * width);
    });
    return wave_grads.sum(0).unbind();
  };
  return WithGradient(out, {frequencies, phases}, {ages}, backward);
}

Tensor AttendNeighbors(const SharedRows& given_queries, const NeighborKeys& given,
                       const std::optional<Tensor>& given_scale) {
  const Tensor scale = Contiguous(given_scale);
  const int64_t heads = given_queries.table.size(1), width = given_queries.table.size(2);
  const int64_t count = given.ages.size(0), places = given.ages.size(1);
  // Each row holds the weights of its present keys, packed to the front.
  const Tensor attention = Floats({count, heads, places});
  const Tensors saved{given_queries.table.contiguous(),
                      given_queries.index.contiguous(),
                      given.states.table.contiguous(),
                      given.states.index.contiguous(),
                      given.features.table.contiguous(),
                      given.features.index.contiguous(),
                      given.ages.contiguous(),
                      given.present.contiguous(),
                      given.waves.frequencies.contiguous(),
                      given.waves.phases.contiguous(),
                      scale,
                      attention};
  CheckedIndices("query_rows", saved[kQueryRows], saved[kQueries].size(0));
  CheckedIndices("state_rows", saved[kStateRows].flatten(), saved[kStates].size(0));
  CheckedIndices("feature_rows", saved[kFeatureRows].flatten(), saved[kFeatures].size(0));
  const Turns turns(saved[kFrequencies], saved[kPhases]);
  const simd::Kernels& kernels = simd::Selected();
  const Tensor out = Floats({count, heads, width});
  ForEachChunk(count, kQueriesPerChunk, [&](int64_t, int64_t begin, int64_t end) {
    KeyRows keys(saved, turns.waves());
    std::vector<float> scaled(heads * places);
    for (int64_t query = begin; query < end; ++query) {
      keys.Load(query);
      for (int64_t head = 0, row = query * heads; head < heads; ++head, ++row) {
        float* const weights = Out(attention) + row * places;
        kernels.dot_each(QueryOf(saved, query) + head * width, keys.rows(), keys.count(), width, weights);
        SoftmaxInPlace(weights, keys.count());
        const float* const factors = In(scale);
        for (int64_t key = 0; key < keys.count(); ++key) {
          scaled[head * places + key] =
              weights[key] * (factors != nullptr ? factors[row * places + keys.place(key)] : 1.0F);
        }
      }
      kernels.multiply({heads, width, keys.count(), scaled.data(), places, 1, keys.rows(), width,
                        Out(out) + query * heads * width, width});
    }
  });
  return WithGradient(out, {saved[kQueries], saved[kStates], saved[kFrequencies], saved[kPhases]}, saved,
                      AttendBackward);
}

}  // namespace fused

namespace {

at::Tensor Expanded(const SharedRows& rows) {
  return rows.table.index_select(0, rows.index.flatten()).unflatten(0, rows.index.sizes());
}

}  // namespace

at::Tensor twin::EncodeTime(const at::Tensor& ages, const TimeWaves& waves) {
  const at::Tensor angles = ages.unsqueeze(-1).mul(waves.frequencies.to(at::kDouble)).add(waves.phases);
  return angles.cos().to(waves.frequencies.scalar_type());
}

at::Tensor twin::AttendNeighbors(const SharedRows& queries, const NeighborKeys& given,
                                 const std::optional<at::Tensor>& scale) {
  const at::Tensor keys = at::cat(
      {Expanded(given.states), Expanded(given.features), twin::EncodeTime(given.ages, given.waves)}, 2);
  const at::Tensor absent = given.present.logical_not().unsqueeze(1);
  // Not minus infinity, whose softmax is NaN for a query without keys.
  const at::Tensor scores = Expanded(queries).bmm(keys.transpose(1, 2)).masked_fill(absent, -1e30);
  const at::Tensor attention = scores.softmax(2).masked_fill(absent, 0);
  return (scale ? attention.mul(*scale) : attention).bmm(keys);
}

}  // namespace runyard
