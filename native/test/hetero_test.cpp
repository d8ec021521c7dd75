#include <gtest/gtest.h>

#include "graph/metapath.h"
#include "graph/typed_block.h"
#include "test/ints.h"

namespace runyard {
namespace {

TEST(ReachablePairs, ListsAPairOnceAndStopsPastTheLimit) {
  const Ints papers{0, 0, 1, 1, 2};
  const Ints authors{0, 1, 0, 1, 2};
  const std::vector<MetapathStep> steps{{papers, authors}, {authors, papers}};
  const MetapathEnds pairs = ReachablePairs(steps, 4, 5);
  EXPECT_EQ(Copy(pairs.starts), (Ints{0, 0, 1, 1, 2}));
  EXPECT_EQ(Copy(pairs.ends), (Ints{0, 1, 0, 1, 2}));
  EXPECT_EQ(ReachablePairs(steps, 4, 1).ends.size(), 2);
}

TEST(SplitByType, NumbersNodesWithinTheirTypeWithTheTargetsFirst) {
  const TypeLayout layout{.first_nodes = {0, 3, 5}, .source_types = {1, 0}, .target_types = {0, 1}};
  const TypedBlock typed =
      SplitByType({Ints{4, 2, 0, 3}, Ints{0, 2, 4}, Ints{2, 1, 3, 0}, Ints{1, 1, 0, 0}}, layout);
  EXPECT_EQ(Copy(typed.node_types[0].ids), (Ints{2, 0}));
  EXPECT_EQ(Copy(typed.node_types[1].ids), (Ints{1, 0}));
  EXPECT_EQ(typed.node_types[1].target_count, 1);
  EXPECT_EQ(Copy(typed.edge_types[0].offsets), (Ints{0, 2}));
  EXPECT_EQ(Copy(typed.edge_types[1].sources), (Ints{1, 0}));
  EXPECT_EQ(Copy(typed.target_places), (Ints{1, 0}));
  EXPECT_THROW(SplitByType({Ints{4, 2}, Ints{0, 1}, Ints{1}, Ints{2}}, layout), std::invalid_argument);
}

}  // namespace
}  // namespace runyard
