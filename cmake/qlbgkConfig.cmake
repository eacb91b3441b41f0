# find_package(qlbgk) defines the target qlbgk::qlbgk. Use the MPI that qlbgk was built with.
include(CMakeFindDependencyMacro)
if(NOT DEFINED MPI_CXX_SKIP_MPICXX)
  set(MPI_CXX_SKIP_MPICXX ON)
endif()
find_dependency(MPI COMPONENTS CXX)
include("${CMAKE_CURRENT_LIST_DIR}/qlbgkTargets.cmake")
