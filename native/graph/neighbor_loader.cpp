#include "graph/neighbor_loader.h"

#include <algorithm>

namespace runyard {
namespace {

constexpr std::size_t kMaxThreads = 256;
constexpr std::uint64_t kShuffleStream = std::numeric_limits<std::uint64_t>::max();

void Shuffle(std::vector<NodeId>& nodes, Random random) {
  for (auto left = static_cast<std::int32_t>(nodes.size()); left > 1; --left) {
    std::swap(nodes[left - 1], nodes[random.Below(left)]);
  }
}

}  // namespace

NeighborLoader::NeighborLoader(std::shared_ptr<const CscGraph> graph, std::span<const NodeId> seeds,
                               LoaderOptions options)
    : graph_(std::move(graph)), seeds_(seeds.begin(), seeds.end()), options_(std::move(options)) {
  options_.sampling.Validate();
  graph_->RequireNodes("seeds", seeds_);
  if (std::ssize(seeds_) > kMaxCount) Refuse("There are ", seeds_.size(), " seeds, past ", kMaxCount, ".");
  if (options_.batch_size == 0) Refuse("batchSize is 0. Give at least 1.");
  if (options_.threads > kMaxThreads) {
    Refuse("threads is ", options_.threads, ". Give from 0 to ", kMaxThreads, ".");
  }
  if (options_.shuffle) Shuffle(seeds_, Random(options_.seed, kShuffleStream));
  batch_count_ = (seeds_.size() + options_.batch_size - 1) / options_.batch_size;

  // A lone batch has nothing to overlap with.
  if (options_.threads == 0 || batch_count_ <= 1) {
    inline_producer_ = NewProducer();
    return;
  }
  std::vector<Prefetcher<Sample>::Producer> producers(std::min(options_.threads, batch_count_));
  std::ranges::generate(producers, [this] { return NewProducer(); });
  prefetcher_.emplace(batch_count_, std::move(producers));
}

std::optional<Sample> NeighborLoader::Next() {
  if (prefetcher_) return prefetcher_->Next();
  if (next_batch_ == batch_count_) return std::nullopt;
  return inline_producer_(next_batch_++);
}

Prefetcher<Sample>::Producer NeighborLoader::NewProducer() const {
  return [this, sampler = NeighborSampler(*graph_, options_.sampling)](std::size_t batch) mutable {
    const auto rest = std::span(seeds_).subspan(batch * options_.batch_size);
    return sampler.Draw(rest.first(std::min(options_.batch_size, rest.size())), Random(options_.seed, batch));
  };
}

}  // namespace runyard
