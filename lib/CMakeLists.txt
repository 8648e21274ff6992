find_package(PkgConfig REQUIRED)
pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy>=1.0)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_subdirectory(kernel)

file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-otfs SHARED ${block_sources})
add_library(gnuradio::gnuradio-otfs ALIAS gnuradio-otfs)
target_link_libraries(gnuradio-otfs
    PUBLIC gnuradio-otfs-kernels gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft)
# GNU Radio's headers take longer to compile than the blocks do, so the blocks share one unit.
set_target_properties(gnuradio-otfs PROPERTIES
    UNITY_BUILD ON
    UNITY_BUILD_BATCH_SIZE 0
    INSTALL_RPATH $ORIGIN)

# A wheel cannot hold links, so each further name would be a copy.
if(NOT SKBUILD)
    set_target_properties(gnuradio-otfs gnuradio-otfs-kernels PROPERTIES
        VERSION ${PROJECT_VERSION}
        SOVERSION ${PROJECT_VERSION_MAJOR})
    # So that -lgnuradio-otfs alone gives a program the kernels too.
    set(script ${CMAKE_CURRENT_BINARY_DIR}/script/libgnuradio-otfs.so)
    file(CONFIGURE OUTPUT ${script} CONTENT
         "/* GNU ld script */\nINPUT(libgnuradio-otfs.so.${PROJECT_VERSION_MAJOR} -lgnuradio-otfs-kernels)\n")
    install(FILES ${script} TYPE LIB)
endif()
install(TARGETS gnuradio-otfs EXPORT gnuradio-otfs LIBRARY NAMELINK_SKIP)
install(TARGETS gnuradio-otfs-kernels EXPORT gnuradio-otfs)

add_subdirectory(${PROJECT_SOURCE_DIR}/tests ${PROJECT_BINARY_DIR}/tests EXCLUDE_FROM_ALL)
