// Draws a batch of text for skip-gram: which words stay, each one's window, and its negatives.
#include <ATen/ops/empty.h>
#include <torch/library.h>

#include "graph/random.h"
#include "kernels/checks.h"

namespace runyard {
namespace {

using at::Tensor;
using std::int32_t;
using std::int64_t;

// Passage i is words[starts[i]] to words[ends[i] - 1], and word w stays with probability keep[w]. Negatives
// come from Walker's alias method: a uniform word w, or aliases[w] with probability 1 - own_shares[w].
// Gives the `walks`, `negatives` and `reach` of skip_gram, as one walk in which no window leaves its passage.
std::tuple<Tensor, Tensor, Tensor> DrawWindows(const Tensor& words, const Tensor& starts, const Tensor& ends,
                                               const Tensor& keep, const Tensor& own_shares,
                                               const Tensor& aliases, int64_t window, int64_t negatives,
                                               int64_t seed) {
  const int64_t size = keep.numel();
  RequireIndexVector("words", words);
  RequireShape("words", words, words.sizes(), at::kInt, at::kCPU);
  RequireShape("ends", ends, starts.sizes(), at::kInt, at::kCPU);
  RequireShape("keep", keep, {size}, at::kFloat, at::kCPU);
  RequireShape("own_shares", own_shares, {size}, at::kFloat, at::kCPU);
  RequireShape("aliases", aliases, {size}, at::kInt, at::kCPU);
  TORCH_CHECK(size < kMaxCount, "keep has ", size, " words, but must have fewer than ", kMaxCount, ".");
  TORCH_CHECK(window >= 1 && window < kMaxCount, "window is ", window, ", but must be from 1 to ",
              kMaxCount - 1, ".");
  const auto firsts = CheckedIndices("starts", starts, words.numel() + 1);
  const auto lasts = CheckedIndices("ends", ends, words.numel() + 1);
  int64_t most = 0;
  for (int64_t i = 0; i < std::ssize(firsts); ++i) {
    TORCH_CHECK(firsts[i] <= lasts[i], "A passage ends at ", lasts[i], ", before its start at ", firsts[i],
                ".");
    most += lasts[i] - firsts[i];
  }
  TORCH_CHECK(negatives >= 0 && negatives < kMaxCount / (most + 1), "negatives is ", negatives,
              ", but must be from 0, and below ", kMaxCount, " for all ", most, " words together.");

  const Tensor kept = at::empty({most}, at::kInt), reach = at::empty({most, 2}, at::kInt);
  const int32_t* const text = words.const_data_ptr<int32_t>();
  int32_t* const kept_words = kept.mutable_data_ptr<int32_t>();
  int32_t* const extents = reach.mutable_data_ptr<int32_t>();
  const auto chances = keep.accessor<float, 1>();
  Random random(seed, 0);
  int32_t count = 0;
  for (int64_t i = 0; i < std::ssize(firsts); ++i) {
    const int32_t first = count;
    for (const int32_t word : std::span(text + firsts[i], text + lasts[i])) {
      TORCH_CHECK(word >= 0 && word < size, "words holds ", word, ", but must be from 0 to ", size - 1, ".");
      kept_words[count] = word;
      count += static_cast<int32_t>(random.Fraction() < chances[word]);
    }
    for (int32_t place = first; place < count; ++place) {
      const int32_t extent = 1 + random.Below(static_cast<int32_t>(window));
      extents[2L * place] = std::min(extent, place - first);
      extents[2L * place + 1] = std::min(extent, count - 1 - place);
    }
  }

  const Tensor noise = at::empty({1, count, negatives}, at::kInt);
  const auto shares = own_shares.accessor<float, 1>();
  const auto others = aliases.accessor<int32_t, 1>();
  for (int32_t& negative : std::span(noise.mutable_data_ptr<int32_t>(), noise.numel())) {
    const int32_t word = random.Below(static_cast<int32_t>(size));
    // Indexed, because a branch here would be mispredicted half of the time.
    const int32_t choices[] = {others[word], word};
    negative = choices[static_cast<int>(random.Fraction() < shares[word])];
  }
  return {kept.narrow(0, 0, count).unsqueeze(0), noise, reach.narrow(0, 0, count).unsqueeze(0)};
}

}  // namespace

TORCH_LIBRARY_FRAGMENT(runyard, library) {
  library.def(
      "draw_windows(Tensor words, Tensor starts, Tensor ends, Tensor keep, Tensor own_shares, Tensor "
      "aliases, "
      "int window, int negatives, int seed) -> (Tensor, Tensor, Tensor)",
      DrawWindows);
}

}  // namespace runyard
