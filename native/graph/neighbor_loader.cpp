#include "graph/neighbor_loader.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace runyard {
namespace {

constexpr std::size_t kMaxThreads = 256;
constexpr std::uint64_t kShuffleStream = std::numeric_limits<std::uint64_t>::max();

void Shuffle(std::vector<std::int32_t>& order, Random random) {
  for (auto left = static_cast<std::int32_t>(order.size()); left > 1; --left) {
    std::swap(order[left - 1], order[random.Below(left)]);
  }
}

// Negatives are spread evenly over the links, and take their times.
void AddNegatives(const Links& negatives, Links& pairs, Buffer<double>& times) {
  const std::size_t link_count = pairs.sources.size();
  const std::size_t count = negatives.sources.size();
  pairs.sources.insert(pairs.sources.end(), negatives.sources.begin(), negatives.sources.end());
  pairs.targets.insert(pairs.targets.end(), negatives.targets.begin(), negatives.targets.end());
  for (std::size_t i = 0; !times.empty() && i < count; ++i) times.push_back(times[i * link_count / count]);
}

// Gives the pairs' distinct ends, turns each end into its place among them, and leaves their times in
// `times`.
Buffer<NodeId> NumberEnds(Links& pairs, Buffer<double>& times) {
  std::vector<std::pair<TimedNode, NodeId*>> ends;
  for (Buffer<NodeId>* side : {&pairs.sources, &pairs.targets}) {
    for (std::size_t i = 0; i < side->size(); ++i) {
      ends.emplace_back(TimedNode((*side)[i], times.empty() ? 0 : times[i]), &(*side)[i]);
    }
  }
  std::ranges::sort(ends, {}, [](const auto& end) { return end.first; });
  const bool timed = !times.empty();
  times.clear();
  Buffer<NodeId> seeds;
  for (std::size_t i = 0; i < ends.size(); ++i) {
    const auto& [end, place] = ends[i];
    if (i == 0 || end != ends[i - 1].first) {
      seeds.push_back(end.first);
      if (timed) times.push_back(end.second);
    }
    *place = static_cast<NodeId>(seeds.size() - 1);
  }
  return seeds;
}

}  // namespace

NeighborLoader::NeighborLoader(std::shared_ptr<const CscGraph> graph, Items items, LoaderOptions options)
    : graph_(std::move(graph)), items_(std::move(items)), options_(std::move(options)) {
  Validate();
  const Links& excluded = options_.excluded;
  if (!excluded.sources.empty()) excluded_.emplace(excluded.sources, excluded.targets, false);
  if (options_.negatives) negatives_.emplace(*graph_, items_.links, *options_.negatives);
  order_.resize(items_.links.sources.size());
  std::iota(order_.begin(), order_.end(), 0);
  if (options_.shuffle) Shuffle(order_, Random(options_.seed, kShuffleStream));
  batch_count_ = (order_.size() + options_.batch_size - 1) / options_.batch_size;

  // A lone batch has nothing to overlap with.
  if (options_.threads == 0 || batch_count_ <= 1) {
    inline_producer_ = NewProducer();
    return;
  }
  std::vector<Prefetcher<Batch>::Producer> producers(std::min(options_.threads, batch_count_));
  std::ranges::generate(producers, [this] { return NewProducer(); });
  prefetcher_.emplace(batch_count_, std::move(producers));
}

void NeighborLoader::Validate() const {
  const std::int64_t count = std::ssize(items_.links.sources);
  options_.sampling.Validate(*graph_);
  options_.excluded.Validate(*graph_);
  if (items_.are_links) {
    items_.links.Validate(*graph_);
  } else {
    graph_->RequireNodes("seeds", items_.links.sources);
  }
  if (count > kMaxCount) Refuse("There are ", count, " seeds, past ", kMaxCount, ".");
  if (options_.batch_size == 0) Refuse("batchSize is 0. Give at least 1.");
  if (options_.threads > kMaxThreads) {
    Refuse("threads is ", options_.threads, ". Give from 0 to ", kMaxThreads, ".");
  }
  if (items_.times.empty()) return;
  if (std::ssize(items_.times) != count) {
    Refuse("There are ", items_.times.size(), " times for ", count, " seeds. Give one each.");
  }
  if (graph_->times().size() != graph_->sources().size()) {
    Refuse("The seeds have times, but the graph's edges have none. Give the graph times.");
  }
  const auto odd = std::ranges::find_if(items_.times, [](double time) { return std::isnan(time); });
  if (odd != items_.times.end()) Refuse("times[", odd - items_.times.begin(), "] is NaN. Give a number.");
}

std::optional<Batch> NeighborLoader::Next() {
  if (prefetcher_) return prefetcher_->Next();
  if (next_batch_ == batch_count_) return std::nullopt;
  return inline_producer_(next_batch_++);
}

Prefetcher<Batch>::Producer NeighborLoader::NewProducer() const {
  return [this, sampler = NeighborSampler(*graph_, options_.sampling)](std::size_t number) mutable {
    return MakeBatch(number, sampler);
  };
}

Batch NeighborLoader::MakeBatch(std::size_t number, NeighborSampler& sampler) const {
  Random random(options_.seed, number);
  const auto rest = std::span(order_).subspan(number * options_.batch_size);
  const auto items = rest.first(std::min(options_.batch_size, rest.size()));
  Batch batch;
  batch.items.assign(items.begin(), items.end());
  Buffer<NodeId> seeds = ValuesAt<NodeId>(items_.links.sources, items);
  Buffer<double> times = ValuesAt<double>(items_.times, items);

  std::vector<const ExcludedEdges*> excluded;
  std::optional<ExcludedEdges> own_links;
  if (excluded_) excluded.push_back(&*excluded_);
  if (items_.are_links) {
    Links& pairs = batch.pairs = {seeds, ValuesAt<NodeId>(items_.links.targets, items)};
    if (options_.exclusion != Exclusion::kNone) {
      const bool reverses = options_.exclusion == Exclusion::kTargetsAndReverses;
      excluded.push_back(&own_links.emplace(pairs.sources, pairs.targets, reverses));
    }
    if (negatives_) AddNegatives(negatives_->Draw(pairs.sources, random), pairs, times);
    seeds = NumberEnds(pairs, times);
  }
  batch.seed_count = static_cast<NodeId>(seeds.size());
  batch.sample = sampler.Draw(seeds, random, times, excluded);
  return batch;
}

}  // namespace runyard
