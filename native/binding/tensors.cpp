#include "binding/tensors.h"

#include <ATen/ops/empty.h>
#include <c10/util/safe_numerics.h>

#include <algorithm>
#include <unordered_map>

#include "binding/exports.h"
#include "binding/values.h"

namespace runyard {
namespace {

struct TensorTable {
  std::unordered_map<std::uint64_t, at::Tensor> tensors;
  std::uint64_t last_handle = 0;
};

TensorTable& TableOf(Napi::Env env) { return *env.GetInstanceData<TensorTable>(); }

constexpr std::pair<std::string_view, at::ScalarType> kTypes[] = {
    {"float32", at::kFloat}, {"float64", at::kDouble}, {"int32", at::kInt},
    {"int64", at::kLong},    {"uint8", at::kByte},     {"bool", at::kBool},
};

std::string NameOf(at::ScalarType type) {
  const auto* const known = std::ranges::find(kTypes, type, [](const auto& entry) { return entry.second; });
  return std::string(known != std::end(kTypes) ? known->first : c10::toString(type));
}

std::uint64_t ToHandle(std::string_view name, Napi::Value value) {
  if (!value.IsBigInt()) RefuseValue(name, value, "a tensor's handle");
  bool lossless = false;
  return value.As<Napi::BigInt>().Uint64Value(&lossless);
}

Napi::Value FromBytes(const Napi::CallbackInfo& info) {
  const auto shape = ToVector("shape", info[1], ToInteger);
  const at::ScalarType type = ToScalarType("dtype", info[2]);
  const auto bytes = BorrowTypedArray<std::uint8_t>("bytes", info[0]);
  std::uint64_t count = 0;
  if (c10::safe_multiplies_u64(shape, &count) || count != bytes.size() / c10::elementSize(type) ||
      bytes.size() % c10::elementSize(type) != 0) {
    Refuse(bytes.size() / c10::elementSize(type), " values do not fill the shape ", at::IntArrayRef(shape),
           ".");
  }
  // A bool of any other byte than 0 or 1 would make kernels miscount.
  const at::Tensor tensor = at::empty(shape, type == at::kBool ? at::kByte : type);
  std::ranges::copy(bytes, static_cast<std::uint8_t*>(tensor.mutable_data_ptr()));
  return NewHandle(info.Env(), tensor.to(type));
}

void CopyBytes(const Napi::CallbackInfo& info) {
  const at::Tensor tensor = ToTensor("tensor", info[0]).detach().cpu().contiguous();
  const auto bytes = BorrowTypedArray<std::uint8_t>("bytes", info[1]);
  if (bytes.size() != tensor.nbytes()) {
    Refuse("The tensor has ", tensor.nbytes(), " bytes, but there is room for ", bytes.size(), ".");
  }
  std::copy_n(static_cast<const std::uint8_t*>(tensor.const_data_ptr()), bytes.size(), bytes.data());
}

Napi::Value Layout(const Napi::CallbackInfo& info) {
  const at::Tensor tensor = ToTensor("tensor", info[0]);
  auto shape = Napi::Array::New(info.Env(), tensor.dim());
  for (std::uint32_t i = 0; i < tensor.dim(); ++i) shape.Set(i, static_cast<double>(tensor.size(i)));
  auto layout = Napi::Object::New(info.Env());
  layout.Set("shape", shape);
  layout.Set("dtype", NameOf(tensor.scalar_type()));
  layout.Set("device", tensor.device().str());
  return layout;
}

Napi::Value Grad(const Napi::CallbackInfo& info) {
  const at::Tensor tensor = ToTensor("tensor", info[0]);
  if (!tensor.is_leaf() || !tensor.grad().defined()) return info.Env().Undefined();
  return NewHandle(info.Env(), tensor.grad());
}

}  // namespace

Napi::Value NewHandle(Napi::Env env, at::Tensor tensor) {
  TensorTable& table = TableOf(env);
  table.tensors.emplace(++table.last_handle, std::move(tensor));
  return Napi::BigInt::New(env, table.last_handle);
}

at::Tensor ToTensor(std::string_view name, Napi::Value value) {
  const Napi::Value handle = value.IsObject() ? value.As<Napi::Object>().Get("handle") : value.Env().Null();
  if (!handle.IsBigInt()) RefuseValue(name, value, "a Tensor");
  const auto& tensors = TableOf(value.Env()).tensors;
  const auto found = tensors.find(ToHandle(name, handle));
  if (found == tensors.end()) {
    Refuse(name,
           " was freed, by dispose() or when its scope ended. Return it from the scope, or make it outside.");
  }
  return found->second;
}

at::ScalarType ToScalarType(std::string_view name, Napi::Value value) {
  const std::string text = value.IsString() ? ToString(name, value) : "";
  for (const auto& [type_name, type] : kTypes) {
    if (type_name == text) return type;
  }
  RefuseValue(name, value, "float32, float64, int32, int64, uint8 or bool");
}

void ExportTensors(Napi::Object exports) {
  using Info = const Napi::CallbackInfo&;
  exports.Env().SetInstanceData(new TensorTable);
  Export(exports, "fromBytes", FromBytes);
  Export(exports, "copyBytes", CopyBytes);
  Export(exports, "layout", Layout);
  Export(exports, "release",
         [](Info info) { TableOf(info.Env()).tensors.erase(ToHandle("handle", info[0])); });
  Export(exports, "liveTensors", [](Info info) {
    return Napi::Number::New(info.Env(), static_cast<double>(TableOf(info.Env()).tensors.size()));
  });
  Export(exports, "backward", [](Info info) { ToTensor("tensor", info[0]).backward(); });
  Export(exports, "grad", Grad);
  Export(exports, "clearGrad", [](Info info) { ToTensor("tensor", info[0]).mutable_grad().reset(); });
  Export(exports, "requiresGrad", [](Info info) {
    return Napi::Boolean::New(info.Env(), ToTensor("tensor", info[0]).requires_grad());
  });
  Export(exports, "setRequiresGrad",
         [](Info info) { ToTensor("tensor", info[0]).requires_grad_(ToBool("required", info[1])); });
}

}  // namespace runyard
