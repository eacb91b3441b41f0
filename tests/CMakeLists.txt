find_package(GTest REQUIRED)

set(test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_ess_singleton_isolated=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1)

add_library(test_support STATIC support/main.cpp support/runs.cpp)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(test_support PUBLIC QLBGK_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(test_support PUBLIC -O1)
target_link_libraries(test_support PUBLIC qlbgk GTest::gtest fmt::fmt HDF5::HDF5 PkgConfig::PETSC)

# This test instantiates the AVX-512 loops without those instructions.
set_source_files_properties(lattice/kernel_test.cpp PROPERTIES COMPILE_OPTIONS -Wno-psabi)

# One program per folder. Each runs on 1, 2 and 3 ranks; suites named *Serial run on 1 only.
foreach(folder parallel lattice modes equilibrium schemes io app)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(NOT sources)
    continue()
  endif()
  add_executable(test_${folder} ${sources})
  target_link_libraries(test_${folder} PRIVATE test_support $<TARGET_NAME_IF_EXISTS:qlbgk_app>)
  add_test(NAME ${folder}.1 COMMAND test_${folder})
  foreach(ranks 2 3)
    add_test(NAME ${folder}.${ranks}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                     $<TARGET_FILE:test_${folder}> --gtest_filter=-*Serial.*)
  endforeach()
  foreach(ranks 1 2 3)
    set_tests_properties(${folder}.${ranks} PROPERTIES
                         ENVIRONMENT "${test_environment}" PROCESSORS ${ranks} TIMEOUT 600)
  endforeach()
endforeach()
