#pragma once

#include <ATen/core/Tensor.h>
#include <napi.h>

#include <string_view>

// JavaScript holds a tensor as a numbered handle into a table, never as a pointer. Numbers are not reused,
// so a freed or invented one is an error, and freeing needs no finalizer.
namespace runyard {

Napi::Value NewHandle(Napi::Env env, at::Tensor tensor);

// From an object with a `handle`.
at::Tensor ToTensor(std::string_view name, Napi::Value value);

at::ScalarType ToScalarType(std::string_view name, Napi::Value value);

}  // namespace runyard
