#pragma once

namespace runyard {

// Makes LibTorch reuse large CPU buffers. Otherwise each is mapped afresh, and a step spends much of its
// time in page faults.
void InstallCachingAllocator();

}  // namespace runyard
