#pragma once

#include <ATen/ops/from_blob.h>

#include "binding/tensors.h"
#include "binding/values.h"

// How native objects and their results pass to JavaScript.
namespace runyard {

// An object held by JavaScript. It can be emptied at once, and its tag keeps one kind from passing as
// another.
template <class T>
struct Held {
  static Napi::Value Wrap(Napi::Env env, std::shared_ptr<T> object) {
    auto external = Napi::External<Held>::New(env, new Held{std::move(object)},
                                              [](Napi::Env, const Held* held) { delete held; });
    external.TypeTag(Tag());
    return external;
  }

  static std::shared_ptr<T>& Slot(const char* name, Napi::Value value) {
    if (!value.IsExternal() || !value.As<Napi::External<Held>>().CheckTypeTag(Tag())) {
      RefuseValue(name, value, std::string("a native ") + name);
    }
    return value.As<Napi::External<Held>>().Data()->object;
  }

  static std::shared_ptr<T> Unwrap(const char* name, Napi::Value value) {
    std::shared_ptr<T> object = Slot(name, value);
    if (!object) Refuse("The ", name, " was disposed of. Make a new one.");
    return object;
  }

  // Its own address is what differs from kind to kind.
  static const napi_type_tag* Tag() {
    static const napi_type_tag tag{0x72756e7961726421, reinterpret_cast<std::uintptr_t>(&tag)};
    return &tag;
  }

  std::shared_ptr<T> object;
};

// The tensor takes over the buffer, so a batch is never copied.
template <class Element>
Napi::Value AdoptAsTensor(Napi::Env env, Buffer<Element> buffer) {
  auto owner = std::make_shared<Buffer<Element>>(std::move(buffer));
  owner->reserve(1);  // An empty vector may have no address.
  return NewHandle(env, at::from_blob(
                            owner->data(), {std::ssize(*owner)}, [owner](void*) {}, at::dtype<Element>()));
}

inline Napi::Value CopyAsTensor(Napi::Env env, std::span<const std::int32_t> values) {
  return AdoptAsTensor(env, Buffer<std::int32_t>(values.begin(), values.end()));
}

}  // namespace runyard
