file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
list(FILTER library_sources EXCLUDE REGEX "^app/")
list(TRANSFORM library_sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
add_library(qlbgk ${library_sources})
add_library(qlbgk::qlbgk ALIAS qlbgk)
include(case/embed_examples.cmake)
target_compile_features(qlbgk PUBLIC cxx_std_20)
target_include_directories(qlbgk
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
         $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
target_link_libraries(qlbgk
  PUBLIC MPI::MPI_CXX
  PRIVATE PkgConfig::SLEPC PkgConfig::PETSC PkgConfig::MUPARSER HDF5::HDF5
          $<TARGET_NAME_IF_EXISTS:qlbgk_scalapack> qlbgk_lapack
          ZLIB::ZLIB Iconv::Iconv fmt::fmt tomlplusplus::tomlplusplus ${CMAKE_DL_LIBS})

precompile(qlbgk)
unite(qlbgk)

# Only these files use instructions beyond the baseline; the choice among them is made at run time.
file(GLOB avx2_sources CONFIGURE_DEPENDS kernels/*_avx2.cpp)
file(GLOB avx512_sources CONFIGURE_DEPENDS kernels/*_avx512.cpp)
set_source_files_properties(${avx2_sources} ${avx512_sources} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(${avx2_sources} PROPERTIES
                              COMPILE_OPTIONS "-mavx2;-mfma;-ffp-contract=fast")
  set_source_files_properties(${avx512_sources} PROPERTIES
                              COMPILE_OPTIONS "-mavx512f;-mfma;-ffp-contract=fast")
endif()

add_subdirectory(app)
