#pragma once

namespace gloo::transport {

class Device;
// Complete, because a unique_ptr holds one. Only LibTorch makes and destroys it.
class UnboundBuffer {};

}  // namespace gloo::transport
