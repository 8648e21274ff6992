find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy>=1.0)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)

file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS kernel/*.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-otfs SHARED ${kernel_sources} ${block_sources})
add_library(gnuradio::gnuradio-otfs ALIAS gnuradio-otfs)

target_include_directories(gnuradio-otfs
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gnuradio-otfs
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-filter Eigen3::Eigen PkgConfig::HWY
            PkgConfig::FFTW)
target_compile_features(gnuradio-otfs PUBLIC cxx_std_17)

include(${PROJECT_SOURCE_DIR}/cmake/kernel_options.cmake)
target_compile_definitions(gnuradio-otfs PRIVATE ${kernel_definitions})
target_compile_options(gnuradio-otfs PRIVATE ${kernel_options})

# GNU Radio's headers take longer to compile than the blocks do, so the blocks share one unit.
set_source_files_properties(${block_sources} PROPERTIES UNITY_GROUP blocks)
set_target_properties(gnuradio-otfs PROPERTIES
    UNITY_BUILD ON
    UNITY_BUILD_MODE GROUP
    DEFINE_SYMBOL gnuradio_otfs_EXPORTS)
# A wheel cannot hold links, so each further name would be a copy.
if(NOT SKBUILD)
    set_target_properties(gnuradio-otfs PROPERTIES
        VERSION ${PROJECT_VERSION}
        SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
install(TARGETS gnuradio-otfs EXPORT gnuradio-otfs)

add_subdirectory(${PROJECT_SOURCE_DIR}/tests ${PROJECT_BINARY_DIR}/tests EXCLUDE_FROM_ALL)
