// Float32 matrices that live in files. The kernel reads their pages on demand and drops them when memory is
// short.
#include <ATen/ops/from_blob.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <cerrno>
#include <limits>
#include <system_error>

#include "binding/exports.h"
#include "binding/tensors.h"
#include "binding/values.h"

namespace runyard {
namespace {

constexpr std::int64_t kMaxInt = std::numeric_limits<std::int32_t>::max();
constexpr std::int64_t kMaxWidth = 1 << 28;
constexpr std::int64_t kFloatBytes = sizeof(float);

void Require(int error, const char* action) {
  if (error != 0) throw std::system_error(error, std::generic_category(), action);
}

// A read past the file's end, or a write to a full disk, would kill the process, so both are ruled out here.
void RequireRoom(int descriptor, std::int64_t bytes, bool shared) {
#ifdef __linux__
  if (shared) Require(posix_fallocate(descriptor, 0, bytes), "Cannot reserve disk space");
#endif
  struct stat status = {};
  Require(fstat(descriptor, &status) == 0 ? 0 : errno, "Cannot measure the file");
  if (status.st_size < bytes)
    Refuse("The file has ", status.st_size, " bytes, but the matrix needs ", bytes, ".");
}

Napi::Value MapMatrix(const Napi::CallbackInfo& info) {
  const auto descriptor = static_cast<int>(ToIntegerIn("descriptor", info[0], 0, kMaxInt));
  const std::int64_t offset = ToIntegerIn("offset", info[1], 0, kMaxInt);
  const std::int64_t rows = ToIntegerIn("rows", info[2], 1, kMaxInt);
  const std::int64_t width = ToIntegerIn("width", info[3], 1, kMaxWidth);
  const bool shared = ToBool("shared", info[4]);
  if (offset % kFloatBytes != 0)
    Refuse("offset is ", offset, ", but must be a multiple of ", kFloatBytes, ".");
  const std::int64_t bytes = offset + rows * width * kFloatBytes;
  RequireRoom(descriptor, bytes, shared);

  // Writable even if private, so that an operator in place changes a copy of the page and does not crash.
  void* const start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                           shared ? MAP_SHARED : MAP_PRIVATE | MAP_NORESERVE, descriptor, 0);
  Require(start == MAP_FAILED ? errno : 0, "Cannot map the file");
  // Batches take scattered rows, so reading ahead would mostly fetch rows that nobody wants.
  if (!shared) madvise(start, bytes, MADV_RANDOM);
  const auto unmap = [start, bytes](void*) { munmap(start, bytes); };
  return NewHandle(info.Env(),
                   at::from_blob(static_cast<char*>(start) + offset, {rows, width}, unmap, at::kFloat));
}

}  // namespace

void ExportMapped(Napi::Object exports) { Export(exports, "mapMatrix", MapMatrix); }

}  // namespace runyard
