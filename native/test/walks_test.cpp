#include "graph/walks.h"

#include <gtest/gtest.h>

#include "test/ints.h"

namespace runyard {
namespace {

Ints Walks(const CscGraph& graph, const Ints& starts, const WalkOptions& options) {
  const CscGraph* const steps[] = {&graph};
  const Buffer<NodeId> walks = RandomWalks(steps, starts, options);
  return {walks.begin(), walks.end()};
}

TEST(RandomWalks, EndAtDeadEndsAndIsolatedNodes) {
  const CscGraph chain(4, Ints{1, 2}, Ints{0, 1}, false);
  EXPECT_EQ(Walks(chain, {0, 3}, {.length = 3}), (Ints{0, 1, 2, -1, 3, -1, -1, -1}));
  EXPECT_THROW(Walks(chain, {4}, {}), std::invalid_argument);
}

TEST(RandomWalks, DoNotDependOnThreads) {
  const CscGraph triangle(3, Ints{0, 1, 2}, Ints{1, 2, 0}, true);
  const Ints starts(1001, 0);
  EXPECT_EQ(Walks(triangle, starts, {.length = 200, .seed = 7, .threads = 5}),
            Walks(triangle, starts, {.length = 200, .seed = 7}));
}

}  // namespace
}  // namespace runyard
