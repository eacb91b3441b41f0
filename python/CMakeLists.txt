set(QLBGK_INSTALL_PYTHONDIR lib/python3/dist-packages
    CACHE STRING "Where the Python package goes, relative to the prefix")

# One launcher for the build tree and one to install: they differ in where the package is.
set(package_parent ${CMAKE_CURRENT_SOURCE_DIR})
configure_file(qlbgk-plot.in ${PROJECT_BINARY_DIR}/qlbgk-plot @ONLY)
file(RELATIVE_PATH package_parent /${CMAKE_INSTALL_BINDIR} /${QLBGK_INSTALL_PYTHONDIR})
configure_file(qlbgk-plot.in qlbgk-plot @ONLY)

install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/qlbgk-plot TYPE BIN)
install(DIRECTORY qlbgk DESTINATION ${QLBGK_INSTALL_PYTHONDIR} PATTERN __pycache__ EXCLUDE)
