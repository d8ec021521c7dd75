#pragma once

#include <c10/core/Device.h>
#include <napi.h>

#include <string_view>

namespace runyard {

// From "cpu" or "cuda:N". Throws, with the reason, unless this process can use the device.
c10::Device ToDevice(std::string_view name, Napi::Value value);

}  // namespace runyard
