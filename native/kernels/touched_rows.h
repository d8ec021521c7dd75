#pragma once

#include <ATen/core/Tensor.h>
#include <ATen/ops/empty.h>

#include <bit>
#include <vector>

namespace runyard {

// Numbers some rows of a table in ascending order, without a sort.
class TouchedRows {
 public:
  explicit TouchedRows(std::int64_t row_count)
      : row_count_(row_count), marks_((row_count + 63) / 64), positions_(at::empty({row_count}, at::kInt)) {}

  void Mark(const char* name, std::int32_t row) {
    TORCH_CHECK(row >= 0 && row < row_count_, name, " holds ", row, ", which is out of range for ",
                row_count_, " rows.");
    marks_[row / 64] |= std::uint64_t{1} << (row % 64);
  }

  // The marked rows, and where to look up a row's position among them.
  std::pair<at::Tensor, const std::int32_t*> List() {
    std::int64_t count = 0;
    for (const std::uint64_t bits : marks_) count += std::popcount(bits);
    const at::Tensor listed = at::empty({count}, at::kInt);
    std::int32_t* const rows = listed.mutable_data_ptr<std::int32_t>();
    std::int32_t* const positions = positions_.mutable_data_ptr<std::int32_t>();
    std::int32_t next = 0;
    for (std::int32_t word = 0; word < std::ssize(marks_); ++word) {
      for (std::uint64_t bits = marks_[word]; bits != 0; bits &= bits - 1) {
        rows[next] = word * 64 + std::countr_zero(bits);
        positions[rows[next]] = next;
        ++next;
      }
    }
    return {listed, positions};
  }

 private:
  std::int64_t row_count_;
  std::vector<std::uint64_t> marks_;
  at::Tensor positions_;
};

}  // namespace runyard
