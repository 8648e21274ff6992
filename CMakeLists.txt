cmake_minimum_required(VERSION 3.20)
# The one statement of the version: pyproject.toml reads it from here.
project(gr-otfs VERSION 1.0.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(OTFS_WARNINGS_AS_ERRORS "Fail the build on a compiler warning" OFF)
set(OTFS_SANITIZE "" CACHE STRING "A sanitizer: address (with undefined) or thread")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${OTFS_WARNINGS_AS_ERRORS}>:-Werror>)
if(OTFS_SANITIZE)
    string(REPLACE address address,undefined sanitizers ${OTFS_SANITIZE})
    # -O1 comes after the build type's -O3, which would triple the time of such a build.
    add_compile_options(-fsanitize=${sanitizers} -O1 -g1 -fno-omit-frame-pointer)
    add_compile_definitions(_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=${sanitizers})
endif()

if(SKBUILD)
    # The prefix is site-packages, and a wheel keeps everything inside the Python package.
    set(GR_PYTHON_DIR .)
    set(CMAKE_INSTALL_LIBDIR gnuradio/otfs/.libs)
    set(CMAKE_INSTALL_DATADIR gnuradio/otfs/.share)
endif()
include(GNUInstallDirs)
# A GNU Radio in a private prefix is then found without LD_LIBRARY_PATH.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

# GNU Radio's package overwrites these two.
set(requested_python ${PYTHON_EXECUTABLE})
set(site_dir ${GR_PYTHON_DIR})
# It would otherwise ask for Boost.Test.
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's C++ test support, which gr-otfs does not use")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft)

add_subdirectory(lib)
if(ENABLE_PYTHON)
    include(cmake/find_python.cmake)
    find_gnuradio_python()
    if(NOT site_dir)
        find_site_dir(site_dir)
    endif()
    cmake_path(ABSOLUTE_PATH site_dir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE
               OUTPUT_VARIABLE full_site_dir)
    add_subdirectory(python/otfs)
    install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks
            FILES_MATCHING PATTERN *.yml)
    install(DIRECTORY gr-otfs DESTINATION ${CMAKE_INSTALL_DATADIR} PATTERN __pycache__ EXCLUDE)
endif()
if(SKBUILD)
    # pip writes the command and uninstalls, and a wheel is not for C++ programs.
    return()
endif()

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-otfs)
write_basic_package_version_file(gnuradio-otfsConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT gnuradio-otfs NAMESPACE gnuradio:: FILE gnuradio-otfsTargets.cmake
        DESTINATION ${package_dir})
install(FILES cmake/gnuradio-otfsConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-otfsConfigVersion.cmake
        DESTINATION ${package_dir})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)

add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
            -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake
    VERBATIM)

if(ENABLE_PYTHON)
    add_subdirectory(apps)
    include(cmake/deb/package.cmake)
endif()
