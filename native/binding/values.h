#pragma once

#include <c10/util/Exception.h>
#include <napi.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <string_view>

#include "graph/types.h"

// Checked conversions from JavaScript. Each takes the argument's name for its error message.
namespace runyard {

inline constexpr std::int64_t kMaxThreads = 1024;

inline std::string Describe(Napi::Value value) {
  if (value.IsString()) return '"' + value.As<Napi::String>().Utf8Value().substr(0, 80) + '"';
  if (value.IsArray()) return "an array";
  if (value.IsTypedArray()) return "a typed array";
  if (value.IsObject() || value.IsExternal()) return "an object";
  return value.IsSymbol() ? "a symbol" : value.ToString().Utf8Value();
}

[[noreturn]] inline void RefuseValue(std::string_view name, Napi::Value value, std::string_view expected) {
  Refuse(name, " is ", Describe(value), ", but must be ", expected, ".");
}

inline double ToDouble(std::string_view name, Napi::Value value) {
  if (!value.IsNumber()) RefuseValue(name, value, "a number");
  return value.As<Napi::Number>().DoubleValue();
}

inline bool IsSafeInteger(double number) { return std::abs(number) < 0x1p53 && std::trunc(number) == number; }

inline std::int64_t ToInteger(std::string_view name, Napi::Value value) {
  if (!value.IsNumber() || !IsSafeInteger(ToDouble(name, value))) RefuseValue(name, value, "a whole number");
  return static_cast<std::int64_t>(ToDouble(name, value));
}

inline std::int64_t ToIntegerIn(std::string_view name, Napi::Value value, std::int64_t min,
                                std::int64_t max) {
  const std::int64_t integer = ToInteger(name, value);
  if (integer < min || integer > max)
    Refuse(name, " is ", integer, ", but must be from ", min, " to ", max, ".");
  return integer;
}

inline bool ToBool(std::string_view name, Napi::Value value) {
  if (!value.IsBoolean()) RefuseValue(name, value, "true or false");
  return value.As<Napi::Boolean>().Value();
}

inline std::string ToString(std::string_view name, Napi::Value value) {
  if (!value.IsString()) RefuseValue(name, value, "a string");
  return value.As<Napi::String>().Utf8Value();
}

// The position of a string among `choices`.
template <class Enum>
Enum ToChoice(std::string_view name, Napi::Value value, std::initializer_list<std::string_view> choices) {
  const auto found = std::ranges::find(choices, ToString(name, value));
  if (found != choices.end()) return static_cast<Enum>(found - choices.begin());
  std::string expected;
  for (const std::string_view choice : choices)
    expected.append(expected.empty() ? "one of " : ", ").append(choice);
  RefuseValue(name, value, expected);
}

// Converts each element with `convert(name, element)`.
template <class Convert>
auto ToVector(std::string_view name, Napi::Value value, const Convert& convert) {
  if (!value.IsArray()) RefuseValue(name, value, "an array");
  const auto array = value.As<Napi::Array>();
  const std::string element_name = "an element of " + std::string(name);
  std::vector<decltype(convert(name, value))> elements;
  for (std::uint32_t i = 0, length = array.Length(); i < length; ++i) {
    elements.push_back(convert(element_name, array.Get(i)));
  }
  return elements;
}

inline auto TypedArrayKind(std::uint8_t) { return std::pair(napi_uint8_array, "a Uint8Array"); }
inline auto TypedArrayKind(std::int32_t) { return std::pair(napi_int32_array, "an Int32Array"); }
inline auto TypedArrayKind(float) { return std::pair(napi_float32_array, "a Float32Array"); }
inline auto TypedArrayKind(double) { return std::pair(napi_float64_array, "a Float64Array"); }

// Borrowed: take it after every other argument, since reading an array can run a getter that detaches it.
template <class Element>
std::span<Element> BorrowTypedArray(std::string_view name, Napi::Value value) {
  const auto [type, expected] = TypedArrayKind(Element{});
  if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != type) {
    RefuseValue(name, value, expected);
  }
  auto array = value.As<Napi::TypedArrayOf<Element>>();
  return {array.Data(), array.ElementLength()};
}

// A JavaScript function whose errors carry LibTorch's message without its C++ stack trace. What
// Refuse throws becomes a RangeError.
template <class Body>
Napi::Function NewFunction(Napi::Env env, const std::string& name, Body body) {
  const auto call = [body = std::move(body)](const Napi::CallbackInfo& info) -> Napi::Value {
    try {
      if constexpr (std::is_void_v<decltype(body(info))>) {
        body(info);
        return info.Env().Undefined();
      } else {
        return body(info);
      }
    } catch (const c10::Error& error) {
      throw Napi::Error::New(info.Env(), error.what_without_backtrace());
    } catch (const std::invalid_argument& refusal) {
      throw Napi::RangeError::New(info.Env(), refusal.what());
    }
  };
  return Napi::Function::New(env, call, name);
}

template <class Body>
void Export(Napi::Object exports, const std::string& name, Body body) {
  exports.Set(name, NewFunction(exports.Env(), name, std::move(body)));
}

}  // namespace runyard
