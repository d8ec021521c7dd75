#pragma once

#include <cstdint>

namespace runyard {

inline constexpr std::uint64_t kMixFactors[] = {0xbf58476d1ce4e5b9, 0x94d049bb133111eb};

// A hash in which every bit depends on every bit of the input.
inline std::uint64_t Mix(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * kMixFactors[0];
  bits = (bits ^ (bits >> 27)) * kMixFactors[1];
  return bits ^ (bits >> 31);
}

// SplitMix64. The standard library's distributions differ between vendors, and a seed must mean the same
// samples everywhere.
class Random {
 public:
  // Each (seed, stream) pair starts an unrelated sequence.
  Random(std::uint64_t seed, std::uint64_t stream) : state_(Mix(Mix(seed) + stream)) {}

  std::uint64_t Next() { return Mix(state_ += 0x9e3779b97f4a7c15); }

  // Uniform in (0, 1).
  double Fraction() { return (static_cast<double>(Next() >> 12) + 0.5) * 0x1p-52; }

  // Uniform in [0, bound), with a bias below bound / 2^64.
  std::int32_t Below(std::int32_t bound) {
    return static_cast<std::int32_t>((static_cast<__uint128_t>(Next()) * bound) >> 64);
  }

 private:
  std::uint64_t state_;
};

}  // namespace runyard
