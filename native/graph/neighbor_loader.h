#pragma once

#include <memory>
#include <optional>

#include "graph/neighbor_sampler.h"
#include "graph/prefetcher.h"

namespace runyard {

struct LoaderOptions {
  SamplingOptions sampling;
  std::size_t batch_size = 1;
  bool shuffle = false;
  std::uint64_t seed = 0;
  // Threads that sample ahead. With 0, Next() samples on the caller's thread.
  std::size_t threads = 0;
};

// One pass over the seeds in batches. A batch's draws depend only on the seed and the batch's number, so
// the thread count never changes a result.
class NeighborLoader {
 public:
  NeighborLoader(std::shared_ptr<const CscGraph> graph, std::span<const NodeId> seeds, LoaderOptions options);

  std::optional<Sample> Next();

 private:
  Prefetcher<Sample>::Producer NewProducer() const;

  std::shared_ptr<const CscGraph> graph_;
  std::vector<NodeId> seeds_;
  LoaderOptions options_;
  std::size_t batch_count_ = 0;
  std::size_t next_batch_ = 0;
  Prefetcher<Sample>::Producer inline_producer_;
  std::optional<Prefetcher<Sample>> prefetcher_;
};

}  // namespace runyard
