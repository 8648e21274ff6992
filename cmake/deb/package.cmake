# `cpack` makes a Debian package, for the distribution's release that it runs on.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-otfs maintainers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "OTFS modem, simulator and radar for GNU Radio")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "OTFS puts symbols on a delay-Doppler grid, for channels that change fast.
This package holds the GNU Radio blocks, the Python module gnuradio.otfs,
the otfs command, example flowgraphs, and the C++ library with its headers.")
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_PROJECT_CONFIG_FILE ${CMAKE_CURRENT_LIST_DIR}/require_usr.cmake)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/open_folders.cmake)
set(CPACK_STRIP_FILES ON)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/postinst
    ${CMAKE_CURRENT_LIST_DIR}/prerm ${CMAKE_CURRENT_LIST_DIR}/triggers)

# The compiled module suits one series of Python, and one release of GNU Radio's bindings.
function(pin_to_series package series)
    string(REGEX MATCH "^(.*\\.)([0-9]+)$" matched ${series})
    math(EXPR next "${CMAKE_MATCH_2} + 1")
    set(depends ${depends} "${package} (>= ${series}~)" "${package} (<< ${CMAKE_MATCH_1}${next}~)"
        PARENT_SCOPE)
endfunction()
set(depends python3-h5py python3-matplotlib python3-numpy python3-scipy python3-threadpoolctl python3-tqdm
    python3-yaml)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" series ${python_version})
pin_to_series(python3 ${series})
string(REGEX MATCH "^[0-9]+\\.[0-9]+\\.[0-9]+" series ${Gnuradio_VERSION})
pin_to_series(gnuradio ${series})
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-pyqt5, python3-pyqtgraph, python3-zmq")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")

include(CPack)
