# Finds what the library links. PETSC_DIR, PETSC_ARCH and SLEPC_DIR are honoured, as CMake
# variables or from the environment.

foreach(name PETSC_DIR PETSC_ARCH SLEPC_DIR)
  if(NOT DEFINED ${name})
    set(${name} "$ENV{${name}}")
  endif()
endforeach()
foreach(root "${SLEPC_DIR}" "${PETSC_DIR}")
  if(root)
    set(ENV{PKG_CONFIG_PATH}
        "${root}/${PETSC_ARCH}/lib/pkgconfig:${root}/lib/pkgconfig:$ENV{PKG_CONFIG_PATH}")
  endif()
endforeach()

find_package(PkgConfig REQUIRED)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS C CXX)
pkg_check_modules(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18)
pkg_check_modules(SLEPC REQUIRED IMPORTED_TARGET SLEPc>=3.18)
pkg_check_modules(MUPARSER REQUIRED IMPORTED_TARGET muparser)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "qlbgk needs an HDF5 built with MPI; set HDF5_ROOT to one")
endif()

find_package(LAPACK REQUIRED)
find_library(SCALAPACK_LIBRARY NAMES scalapack-openmpi scalapack
             HINTS ${PETSC_LIBRARY_DIRS} DOC "ScaLAPACK, for the projected eigenproblems")
if(NOT SCALAPACK_LIBRARY)
  message(WARNING "No ScaLAPACK: projected eigenproblems will run on one rank")
endif()

find_package(ZLIB REQUIRED)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(CLI11 REQUIRED)
