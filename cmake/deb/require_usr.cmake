# Read by cpack. The folders of the library and of the Python package depend on the prefix.
if(CPACK_GENERATOR STREQUAL "DEB" AND NOT CPACK_PACKAGING_INSTALL_PREFIX MATCHES "^/usr/?$")
    message(FATAL_ERROR
        "A Debian package belongs in /usr, but this build is for "
        "${CPACK_PACKAGING_INSTALL_PREFIX}. Run cmake with -DCMAKE_INSTALL_PREFIX=/usr, and build "
        "again: that only links.")
endif()
