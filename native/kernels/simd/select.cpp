#include <ATen/Version.h>

#include "kernels/simd/kernels.h"

namespace runyard::simd {

const Kernels& Selected() {
#ifdef __x86_64__
  static const std::string level = at::get_cpu_capability();
  static const Kernels& kernels = level == "AVX512" ? AVX512::kKernels
                                  : level == "AVX2" ? AVX2::kKernels
                                                    : DEFAULT::kKernels;
  return kernels;
#else
  return DEFAULT::kKernels;
#endif
}

}  // namespace runyard::simd
