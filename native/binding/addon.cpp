#include "binding/exports.h"

namespace {

Napi::Object Initialize(Napi::Env, Napi::Object exports) {
  runyard::ExportRuntime(exports);
  runyard::ExportTensors(exports);
  runyard::ExportMapped(exports);
  runyard::ExportDispatch(exports);
  runyard::ExportGraph(exports);
  runyard::ExportWalks(exports);
  runyard::ExportTemporal(exports);
  runyard::ExportDistributed(exports);
  runyard::ExportLive(exports);
  runyard::ExportHetero(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(runyard, Initialize)
