#pragma once

#include <napi.h>

// libs/tensor/addon.ts declares what these add.
namespace runyard {

void ExportRuntime(Napi::Object exports);
void ExportTensors(Napi::Object exports);
void ExportMapped(Napi::Object exports);
void ExportDispatch(Napi::Object exports);
void ExportGraph(Napi::Object exports);
void ExportWalks(Napi::Object exports);
void ExportTemporal(Napi::Object exports);
void ExportDistributed(Napi::Object exports);
void ExportLive(Napi::Object exports);
void ExportHetero(Napi::Object exports);

}  // namespace runyard
