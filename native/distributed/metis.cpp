#include "distributed/metis.h"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <numeric>

namespace runyard {
namespace {

// From metis.h of METIS 5, as Debian and conda-forge build it: with 32-bit indices.
using Index = std::int32_t;
using SetDefaultOptions = int (*)(Index* options);
using PartGraph = int (*)(Index* nodes, Index* constraints, Index* offsets, Index* neighbors,
                          Index* node_weights, Index* node_sizes, Index* edge_weights, Index* parts,
                          float* shares, float* tolerances, Index* options, Index* cut, Index* owners);
constexpr std::size_t kOptionCount = 40;
constexpr int kOk = 1;

void* Open(const std::vector<std::string>& libraries) {
  std::string reasons;
  for (const std::string& library : libraries) {
    if (void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL)) return handle;
    reasons += (reasons.empty() ? "" : "; ") + std::string(dlerror());
  }
  Refuse("METIS does not load (", reasons,
         "). Install it on the runner with `apt install libmetis5` or `conda install -c conda-forge metis`, "
         "name "
         "its library in RUNYARD_METIS, or use --method random.");
}

template <class Function>
Function Find(void* library, const char* name) {
  void* symbol = dlsym(library, name);
  if (symbol == nullptr) Refuse("The METIS library has no ", name, ". Name METIS 5 in RUNYARD_METIS.");
  return reinterpret_cast<Function>(symbol);
}

// What METIS takes: every edge in both directions, no loops, and repeated edges as one with their count.
struct Adjacency {
  std::vector<Index> offsets;
  std::vector<Index> neighbors;
  std::vector<Index> weights;
};

Adjacency Symmetrize(const MetisRequest& request) {
  const auto node_count = std::ssize(request.loads);
  if (request.sources.size() != request.targets.size() || std::ssize(request.sources) > kMaxCount / 2) {
    Refuse("METIS takes up to ", kMaxCount / 2, " edges, each with two ends, but there are ",
           request.sources.size(), " sources and ", request.targets.size(), " targets. Use --method random.");
  }
  std::vector<std::pair<NodeId, NodeId>> pairs;
  pairs.reserve(2 * request.sources.size());
  for (std::size_t edge = 0; edge < request.sources.size(); ++edge) {
    const auto [low, high] = std::minmax(request.sources[edge], request.targets[edge]);
    if (low < 0 || high >= node_count)
      Refuse("Edge ", edge, " has an end outside the ", node_count, " nodes.");
    if (low == high) continue;
    pairs.emplace_back(low, high);
    pairs.emplace_back(high, low);
  }
  std::ranges::sort(pairs);
  Adjacency graph{.offsets = std::vector<Index>(node_count + 1), .neighbors = {}, .weights = {}};
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    if (i > 0 && pairs[i] == pairs[i - 1]) {
      ++graph.weights.back();
      continue;
    }
    ++graph.offsets[pairs[i].first + 1];
    graph.neighbors.push_back(pairs[i].second);
    graph.weights.push_back(1);
  }
  std::partial_sum(graph.offsets.begin(), graph.offsets.end(), graph.offsets.begin());
  return graph;
}

}  // namespace

Buffer<std::int32_t> PartitionWithMetis(const std::vector<std::string>& libraries,
                                        const MetisRequest& request) {
  void* library = Open(libraries);
  // Twice the room, so that a build with 64-bit indices shows itself by filling the second half.
  std::array<Index, 2 * kOptionCount> options{};
  Find<SetDefaultOptions>(library, "METIS_SetDefaultOptions")(options.data());
  if (options.back() != 0) Refuse("This METIS has 64-bit indices. Name a 32-bit build in RUNYARD_METIS.");

  auto node_count = static_cast<Index>(request.loads.size());
  Index parts = request.parts;
  if (parts < 2 || parts > node_count)
    Refuse("parts is ", parts, ", but must be from 2 to ", node_count, ".");
  Adjacency graph = Symmetrize(request);
  Index constraints = 2;
  std::vector<Index> node_weights;
  for (const Index load : request.loads) node_weights.insert(node_weights.end(), {1, std::max(load, 1)});
  std::array<float, 2> tolerances{1.03F, 1.05F};

  Buffer<Index> owners(node_count);
  Index cut = 0;
  // No options: their order differs between METIS 5.1 and 5.2, and the default seed is fixed.
  const int status = Find<PartGraph>(library, "METIS_PartGraphKway")(
      &node_count, &constraints, graph.offsets.data(), graph.neighbors.data(), node_weights.data(), nullptr,
      graph.weights.data(), &parts, nullptr, tolerances.data(), nullptr, &cut, owners.data());
  if (status != kOk) Refuse("METIS failed with status ", status, ". Use --method random.");
  return owners;
}

}  // namespace runyard
