cmake_minimum_required(VERSION 3.18)
project(runyard LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra)
include_directories(${PROJECT_SOURCE_DIR})

foreach(folder TORCH_DIR NODE_ADDON_API_DIR NODE_API_HEADERS_DIR)
  if(NOT IS_DIRECTORY "${${folder}}")
    message(FATAL_ERROR "${folder} is '${${folder}}', which is not a folder. Build with `npm run setup`.")
  endif()
endforeach()

find_package(Threads REQUIRED)
find_package(OpenMP REQUIRED)

# By hand, because find_package(Torch) demands a CUDA toolkit. Only OpenMP's flags are taken: without them
# at::parallel_for is serial, and LibTorch's own libgomp is the one that must load.
add_library(torch INTERFACE)
target_include_directories(torch SYSTEM INTERFACE ${TORCH_DIR}/include ${TORCH_DIR}/include/torch/csrc/api/include)
target_compile_options(torch INTERFACE ${OpenMP_CXX_FLAGS})
target_link_libraries(torch INTERFACE ${TORCH_DIR}/lib/libtorch_cpu.so ${TORCH_DIR}/lib/libc10.so)
target_link_options(torch INTERFACE ${OpenMP_CXX_FLAGS})

# Parsing headers is most of the build, so each part is compiled as one file. The names in a part's anonymous
# namespaces must therefore differ.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# Plain C++, with no Node or Torch type.
file(GLOB graph_sources CONFIGURE_DEPENDS graph/*.cpp temporal/*.cpp live/*.cpp)
add_library(graph STATIC ${graph_sources})
set_target_properties(graph PROPERTIES UNITY_BUILD ON)
target_link_libraries(graph PUBLIC Threads::Threads)

function(compile_as_one part)
  add_library(${part} OBJECT ${ARGN})
  set_target_properties(${part} PROPERTIES UNITY_BUILD ON)
  target_link_libraries(${part} PRIVATE torch)
endfunction()

file(GLOB operator_sources CONFIGURE_DEPENDS kernels/autograd.cpp kernels/*operators.cpp)
file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*.cpp kernels/simd/select.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS binding/*.cpp)
set(vetted_list ${PROJECT_SOURCE_DIR}/binding/vetted_operators.cpp)
list(REMOVE_ITEM kernel_sources ${operator_sources})
list(REMOVE_ITEM binding_sources ${vetted_list})

compile_as_one(kernels ${kernel_sources})
compile_as_one(operators ${operator_sources})
# These only pass arguments on, and are slow to compile if they are optimized hard.
target_compile_options(operators PRIVATE -O1)
compile_as_one(binding ${binding_sources})
target_include_directories(binding SYSTEM PRIVATE ${NODE_ADDON_API_DIR} ${NODE_API_HEADERS_DIR})
target_compile_definitions(binding PRIVATE
  NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_ADDON_API_CPP_EXCEPTIONS_ALL NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)

add_library(runyard MODULE ${vetted_list} distributed/metis.cpp distributed/process_group.cpp)
set_target_properties(runyard PROPERTIES PREFIX "" SUFFIX ".node" BUILD_RPATH ${TORCH_DIR}/lib)
target_link_libraries(runyard PRIVATE kernels operators binding graph torch ${CMAKE_DL_LIBS})
set_source_files_properties(distributed/process_group.cpp PROPERTIES
  COMPILE_OPTIONS -O1 COMPILE_DEFINITIONS USE_C10D_GLOO INCLUDE_DIRECTORIES ${PROJECT_SOURCE_DIR}/distributed/include)

# One copy of the SIMD kernels per instruction set; simd/select.cpp picks one at run time.
set(simd_flags_DEFAULT -Wno-psabi)
set(simd_flags_AVX2 -mavx2 -mfma -mf16c)
set(simd_flags_AVX512 -mavx512f -mavx512bw -mavx512vl -mavx512dq -mfma -mf16c -Wno-maybe-uninitialized -Wno-uninitialized)
set(simd_levels DEFAULT)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND simd_levels AVX2 AVX512)
endif()
foreach(level ${simd_levels})
  add_library(simd_${level} OBJECT kernels/simd/kernels.cpp)
  target_compile_definitions(simd_${level} PRIVATE CPU_CAPABILITY=${level} CPU_CAPABILITY_${level})
  target_compile_options(simd_${level} PRIVATE ${simd_flags_${level}})
  target_link_libraries(simd_${level} PRIVATE torch)
  target_link_libraries(runyard PRIVATE simd_${level})
endforeach()

find_package(GTest QUIET)
if(GTest_FOUND)
  # The graph code is compiled again here, so that the sanitizers see inside it.
  file(GLOB test_sources CONFIGURE_DEPENDS test/*.cpp)
  add_executable(native_tests EXCLUDE_FROM_ALL ${test_sources} ${graph_sources})
  set_target_properties(native_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  set_source_files_properties(${graph_sources} PROPERTIES UNITY_GROUP graph)
  set_source_files_properties(${test_sources} PROPERTIES UNITY_GROUP tests)
  target_compile_options(native_tests PRIVATE -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(native_tests PRIVATE -fsanitize=address,undefined)
  target_link_libraries(native_tests PRIVATE GTest::gtest GTest::gtest_main Threads::Threads)
endif()
