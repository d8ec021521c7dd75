#pragma once

#include <memory>
#include <optional>

#include "graph/links.h"
#include "graph/neighbor_sampler.h"
#include "graph/prefetcher.h"

namespace runyard {

// What a loader goes through: nodes, which are the sources of `links`, or links.
struct Items {
  Links links{};
  bool are_links = false;
  // One per item, or none.
  Buffer<double> times{};
};

// Which of a batch's own links its messages may not use.
enum class Exclusion : std::uint8_t { kNone, kTargets, kTargetsAndReverses };

struct LoaderOptions {
  SamplingOptions sampling{};
  std::size_t batch_size = 1;
  bool shuffle = false;
  std::uint64_t seed = 0;
  // Threads that sample ahead. With 0, Next() samples on the caller's thread.
  std::size_t threads = 0;
  // Edges that no batch may use.
  Links excluded{};
  Exclusion exclusion = Exclusion::kNone;
  std::optional<NegativeOptions> negatives{};
};

struct Batch {
  // Positions among the loader's items.
  Buffer<std::int32_t> items;
  // The links and then their negatives, with each end as a row of the sample's seeds.
  Links pairs;
  NodeId seed_count = 0;
  Sample sample;

  bool operator==(const Batch&) const = default;
};

// One pass over the items, in stages: a batch of them, its negatives, and its neighbours. A batch's draws
// depend only on the seed and the batch's number, so the thread count never changes a result.
class NeighborLoader {
 public:
  NeighborLoader(std::shared_ptr<const CscGraph> graph, Items items, LoaderOptions options);

  std::optional<Batch> Next();

 private:
  void Validate() const;
  Prefetcher<Batch>::Producer NewProducer() const;
  Batch MakeBatch(std::size_t number, NeighborSampler& sampler) const;

  std::shared_ptr<const CscGraph> graph_;
  Items items_;
  LoaderOptions options_;
  std::vector<std::int32_t> order_;
  std::optional<ExcludedEdges> excluded_;
  std::optional<LinkNegatives> negatives_;
  std::size_t batch_count_ = 0;
  std::size_t next_batch_ = 0;
  Prefetcher<Batch>::Producer inline_producer_;
  std::optional<Prefetcher<Batch>> prefetcher_;
};

}  // namespace runyard
