#include "graph/csc_graph.h"

#include <gtest/gtest.h>

#include "test/ints.h"

namespace runyard {
namespace {

TEST(CscGraph, GroupsEdgesByTargetAndKeepsTheirIds) {
  const CscGraph graph(4, Ints{2, 0, 1, 2}, Ints{1, 2, 1, 1}, false);
  EXPECT_EQ(Copy(graph.offsets()), (Ints{0, 0, 3, 4, 4}));
  EXPECT_EQ(Copy(graph.sources()), (Ints{2, 1, 2, 0}));
  EXPECT_EQ(Copy(graph.edge_ids()), (Ints{0, 2, 3, 1}));
  EXPECT_EQ(Copy(graph.DegreesWithoutLoops()), (Ints{0, 2, 1, 0}));
}

TEST(CscGraph, UndirectedHoldsEachPairOnceEachWay) {
  const CscGraph graph(3, Ints{0, 1, 1, 2, 0}, Ints{1, 0, 1, 1, 1}, true);
  EXPECT_EQ(Copy(graph.offsets()), (Ints{0, 1, 4, 5}));
  EXPECT_EQ(Copy(graph.sources()), (Ints{1, 0, 1, 2, 1}));
  EXPECT_EQ(Copy(graph.edge_ids()), (Ints{0, 0, 2, 3, 3}));
}

TEST(CscGraph, MayBeEmpty) { EXPECT_EQ(CscGraph(0, Ints{}, Ints{}, true).node_count(), 0); }

TEST(CscGraph, RefusesBadEdges) {
  EXPECT_THROW(CscGraph(2, Ints{0}, Ints{2}, false), std::invalid_argument);
  EXPECT_THROW(CscGraph(2, Ints{-1}, Ints{0}, false), std::invalid_argument);
  EXPECT_THROW(CscGraph(2, Ints{0, 1}, Ints{0}, false), std::invalid_argument);
  EXPECT_THROW(CscGraph(-1, Ints{}, Ints{}, false), std::invalid_argument);
}

}  // namespace
}  // namespace runyard
