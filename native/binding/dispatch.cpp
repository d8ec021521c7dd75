// The generic binding: an operator's schema says how to convert each argument.
#include <ATen/core/dispatch/Dispatcher.h>

#include <algorithm>

#include "binding/exports.h"
#include "binding/runtime.h"
#include "binding/tensors.h"
#include "binding/values.h"
#include "binding/vetted_operators.h"

namespace runyard {
namespace {

using c10::IValue;
using c10::TypeKind;

IValue ToScalar(std::string_view name, Napi::Value value) {
  if (value.IsBoolean()) return ToBool(name, value);
  const double number = ToDouble(name, value);
  return IsSafeInteger(number) ? IValue(static_cast<std::int64_t>(number)) : IValue(number);
}

IValue ToIValue(std::string_view name, Napi::Value value, const c10::Type& type) {
  switch (type.kind()) {
    case TypeKind::OptionalType:
      return value.IsNull() || value.IsUndefined() ? IValue() : ToIValue(name, value, *type.containedType(0));
    case TypeKind::TensorType:
      return ToTensor(name, value);
    case TypeKind::IntType:
    case TypeKind::SymIntType:
      return ToInteger(name, value);
    case TypeKind::FloatType:
      return ToDouble(name, value);
    case TypeKind::NumberType:
      return ToScalar(name, value);
    case TypeKind::BoolType:
      return ToBool(name, value);
    case TypeKind::StringType:
      return ToString(name, value);
    case TypeKind::ScalarTypeType:
      return ToScalarType(name, value);
    case TypeKind::DeviceObjType:
      return ToDevice(name, value);
    case TypeKind::ListType:
      switch (type.containedType(0)->kind()) {
        case TypeKind::TensorType:
          return ToVector(name, value, ToTensor);
        case TypeKind::IntType:
        case TypeKind::SymIntType:
          return ToVector(name, value, ToInteger);
        default:
          break;
      }
      [[fallthrough]];
    default:
      Refuse(name, " has the type ", type.str(), ", which cannot be given from JavaScript. Leave it out.");
  }
}

Napi::Value FromIValue(Napi::Env env, const IValue& value);

Napi::Value FromIValues(Napi::Env env, c10::ArrayRef<IValue> values) {
  auto array = Napi::Array::New(env, values.size());
  for (std::uint32_t i = 0; i < values.size(); ++i) array.Set(i, FromIValue(env, values[i]));
  return array;
}

Napi::Value FromIValue(Napi::Env env, const IValue& value) {
  if (value.isTensor())
    return value.toTensor().defined() ? NewHandle(env, value.toTensor()) : env.Undefined();
  if (value.isScalar()) return Napi::Number::New(env, value.toScalar().toDouble());
  if (value.isList()) return FromIValues(env, value.toListRef());
  return env.Undefined();
}

Napi::Value Call(const c10::OperatorHandle& op, const Napi::CallbackInfo& info) {
  const auto& arguments = op.schema().arguments();
  torch::jit::Stack stack;
  stack.reserve(arguments.size());
  try {
    if (info.Length() > arguments.size()) {
      Refuse("got ", info.Length(), " arguments, but takes ", arguments.size(), ".");
    }
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      const c10::Argument& argument = arguments[i];
      const auto& fallback = argument.default_value();
      stack.push_back(fallback.has_value() && info[i].IsUndefined()
                          ? *fallback
                          : ToIValue(argument.name(), info[i], *argument.real_type()));
    }
  } catch (const std::invalid_argument& error) {
    Refuse(op.schema().name(), ": ", error.what());
  }
  op.callBoxed(stack);
  return stack.size() == 1 ? FromIValue(info.Env(), stack[0]) : FromIValues(info.Env(), stack);
}

c10::OperatorHandle FindOperator(const std::string& name) {
  if (std::ranges::find(VettedOperators(), name) == VettedOperators().end()) {
    Refuse('"', name,
           "\" is not an operator that Runyard has checked to be safe. operatorSchemas() lists them.");
  }
  const std::size_t dot = std::min(name.find('.'), name.size());
  const std::string overload = dot < name.size() ? name.substr(dot + 1) : "";
  return c10::Dispatcher::singleton().findSchemaOrThrow(name.substr(0, dot).c_str(), overload.c_str());
}

Napi::Value Operator(const Napi::CallbackInfo& info) {
  const std::string name = ToString("name", info[0]);
  return NewFunction(info.Env(), name,
                     [op = FindOperator(name)](const Napi::CallbackInfo& call) { return Call(op, call); });
}

Napi::Value OperatorSchemas(const Napi::CallbackInfo& info) {
  auto schemas = Napi::Object::New(info.Env());
  for (const std::string_view name : VettedOperators()) {
    schemas.Set(std::string(name), c10::toString(FindOperator(std::string(name)).schema()));
  }
  return schemas;
}

}  // namespace

void ExportDispatch(Napi::Object exports) {
  Export(exports, "operator", Operator);
  Export(exports, "operatorSchemas", OperatorSchemas);
}

}  // namespace runyard
