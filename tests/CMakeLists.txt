find_package(GTest REQUIRED)

file(STRINGS mpi.env test_environment REGEX "^[A-Z]")
list(APPEND test_environment OMPI_MCA_ess_singleton_isolated=1)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS mpi.env)

add_library(test_support STATIC support/main.cpp support/runs.cpp)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(test_support PUBLIC QLBGK_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# The library does the work, and optimising the tests would cost more than it saves.
target_compile_options(test_support PUBLIC -O0)
target_link_libraries(test_support PUBLIC qlbgk GTest::gtest fmt::fmt HDF5::HDF5 PkgConfig::PETSC)

# These tests instantiate the AVX-512 loops without those instructions.
set_source_files_properties(kernels/kernel_test.cpp kernels/batch_test.cpp PROPERTIES
                            COMPILE_OPTIONS -Wno-psabi)
# This one's plain twin does more work than the library.
set_source_files_properties(representation/liouvillian_test.cpp PROPERTIES
                            COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)

# Seconds after which a suite counts as hung. The sanitizers make it ten times as slow.
set(patience 600)
if(QLBGK_SANITIZE)
  set(patience 3000)
endif()

# add_suite(NAME PROGRAM RANKS FILTER [option of add_test]...)
function(add_suite name program ranks filter)
  if(ranks GREATER 1)
    set(launcher ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks})
  endif()
  add_test(NAME ${name} COMMAND ${launcher} $<TARGET_FILE:${program}> --gtest_filter=${filter} ${ARGN})
  set_tests_properties(${name} PROPERTIES
                       ENVIRONMENT "${test_environment}" PROCESSORS ${ranks} TIMEOUT ${patience})
endfunction()

# One program per folder, which passes on any number of ranks. Each runs on 1, 2 and 3, and its
# suites named *Layouts on 4 and 6 too, for the process grids 2 x 2 and 3 x 2. The runs on 6, and
# the suites named *Slow, need `ctest -C slow`.
file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
list(TRANSFORM folders REPLACE "/.*" "")
list(REMOVE_DUPLICATES folders)
list(REMOVE_ITEM folders parallel ranks)
foreach(folder parallel ${folders})
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(test_${folder} ${sources})
  target_link_libraries(test_${folder} PRIVATE test_support $<TARGET_NAME_IF_EXISTS:qlbgk_app>)
  if(folder STREQUAL parallel)
    precompile(test_parallel <gtest/gtest.h>)
  else()
    target_precompile_headers(test_${folder} REUSE_FROM test_parallel)
  endif()
  foreach(ranks 1 2 3)
    add_suite(${folder}.${ranks} test_${folder} ${ranks} *)
  endforeach()
  set_tests_properties(${folder}.1 ${folder}.2 PROPERTIES LABELS quick)
  if(NOT folder MATCHES "^(parallel|linalg|kernels|input|output|app)$")
    add_suite(${folder}.4 test_${folder} 4 *Layouts.*)
    add_suite(${folder}.6 test_${folder} 6 *Layouts.* CONFIGURATIONS slow)
    set_tests_properties(${folder}.6 PROPERTIES LABELS slow)
  endif()
  add_suite(${folder}.slow.1 test_${folder} 1 *Slow.* CONFIGURATIONS slow)
  add_suite(${folder}.slow.3 test_${folder} 3 *Slow.*-*SerialSlow.* CONFIGURATIONS slow)
  set_tests_properties(${folder}.slow.1 ${folder}.slow.3 PROPERTIES LABELS slow TIMEOUT 3000)
endforeach()

# Whole runs on 2 to 7 ranks, which are parts of one world.
add_executable(test_ranks ranks/ranks_test.cpp)
target_link_libraries(test_ranks PRIVATE test_support)
target_precompile_headers(test_ranks REUSE_FROM test_parallel)
add_suite(ranks.7 test_ranks 7 *)

# runs/test_library.py runs these.
foreach(example trap ripple)
  add_executable(${example} ${PROJECT_SOURCE_DIR}/examples/library/${example}.cpp)
  target_link_libraries(${example} PRIVATE qlbgk::qlbgk)
endforeach()

add_executable(library_host library/host.cpp)
target_link_libraries(library_host PRIVATE qlbgk PkgConfig::SLEPC PkgConfig::PETSC)
foreach(own nothing mpi petsc slepc)
  add_test(NAME library.${own}
           COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:library_host> ${own})
  set_tests_properties(library.${own} PROPERTIES
                       ENVIRONMENT "${test_environment}" PROCESSORS 2 TIMEOUT 120)
endforeach()

# Configuring must refuse fast math, and each half of it.
if(CMAKE_CXX_COMPILER_ID MATCHES "^(GNU|Clang)$")
  set(fast_all -ffast-math)
  set(fast_finite -ffinite-math-only)
  set(fast_reordered -funsafe-math-optimizations)
  foreach(kind all finite reordered)
    add_test(NAME fast_math.${kind}
             COMMAND ${CMAKE_COMMAND} -S ${PROJECT_SOURCE_DIR} -B fast_math/${kind}
                     -G ${CMAKE_GENERATOR} -DCMAKE_C_COMPILER=${CMAKE_C_COMPILER}
                     -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER} -DCMAKE_CXX_FLAGS=${fast_${kind}})
    set_tests_properties(fast_math.${kind} PROPERTIES
                         PASS_REGULAR_EXPRESSION "cannot be built with fast math")
  endforeach()
endif()
