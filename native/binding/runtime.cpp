#include "binding/runtime.h"

#include <ATen/Context.h>
#include <ATen/Parallel.h>
#include <ATen/Version.h>
#include <c10/core/GradMode.h>
#include <dlfcn.h>
#include <torch/version.h>

#include <charconv>

#include "binding/allocator.h"
#include "binding/exports.h"
#include "binding/values.h"
#include "kernels/implementations.h"

namespace runyard {
namespace {

// Why CUDA cannot be used, or nothing. The first call must precede any use of LibTorch, which looks for its
// CUDA half only once.
const std::string& CudaProblem() {
  static const std::string problem = []() -> std::string {
    if (dlopen("libcuda.so.1", RTLD_LAZY) == nullptr) return "no NVIDIA driver (libcuda.so.1) is installed";
    if (dlopen("libtorch_cuda.so", RTLD_NOW | RTLD_GLOBAL) == nullptr) {
      return std::string("LibTorch's CUDA library does not load (") + dlerror() + ")";
    }
    return at::getNumGPUs() == 0 ? "CUDA finds no GPU that this driver and CUDA_VISIBLE_DEVICES allow" : "";
  }();
  return problem;
}

std::size_t CudaDeviceCount() { return CudaProblem().empty() ? at::getNumGPUs() : 0; }

Napi::Value RuntimeInfo(const Napi::CallbackInfo& info) {
  auto runtime = Napi::Object::New(info.Env());
  runtime.Set("libtorch", TORCH_VERSION);
  runtime.Set("simd", at::get_cpu_capability());
  runtime.Set("threads", at::get_num_threads());
  runtime.Set("cudaDevices", static_cast<double>(CudaDeviceCount()));
  return runtime;
}

}  // namespace

c10::Device ToDevice(std::string_view name, Napi::Value value) {
  const std::string text = value.IsString() ? ToString(name, value) : "";
  if (text == "cpu") return c10::kCPU;
  constexpr std::string_view kPrefix = "cuda:";
  std::size_t index = 0;
  const char* const end = text.data() + text.size();
  const auto is_index = [end](std::from_chars_result read) {
    return read.ec == std::errc() && read.ptr == end;
  };
  if (!text.starts_with(kPrefix) || !is_index(std::from_chars(text.data() + kPrefix.size(), end, index))) {
    RefuseValue(name, value, "cpu or cuda:N");
  }
  if (!CudaProblem().empty()) Refuse("Cannot use ", text, ": ", CudaProblem(), ". Mend that, or use cpu.");
  if (index >= CudaDeviceCount()) {
    Refuse("Cannot use ", text, ": the last visible GPU is cuda:", CudaDeviceCount() - 1, ".");
  }
  return {c10::kCUDA, static_cast<c10::DeviceIndex>(index)};
}

void ExportRuntime(Napi::Object exports) {
  using Info = const Napi::CallbackInfo&;
  CudaProblem();
  InstallCachingAllocator();
  Export(exports, "runtimeInfo", RuntimeInfo);
  Export(exports, "setThreads", [](Info info) {
    at::set_num_threads(static_cast<int>(ToIntegerIn("threads", info[0], 1, kMaxThreads)));
  });
  Export(exports, "manualSeed", [](Info info) { at::manual_seed(ToInteger("seed", info[0])); });
  Export(exports, "forceTwins", [](Info info) { ForceTwins(ToBool("forced", info[0])); });
  Export(exports, "swapGradEnabled", [](Info info) {
    const bool previous = c10::GradMode::is_enabled();
    c10::GradMode::set_enabled(ToBool("enabled", info[0]));
    return Napi::Boolean::New(info.Env(), previous);
  });
}

}  // namespace runyard
