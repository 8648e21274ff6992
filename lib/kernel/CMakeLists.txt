# The kernels: a library that knows nothing of GNU Radio.
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Boost REQUIRED) # headers only
find_library(FFTW_THREADS fftw3f_threads HINTS ${FFTW_LIBRARY_DIRS} REQUIRED)

file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-otfs-kernels SHARED ${kernel_sources})
add_library(gnuradio::gnuradio-otfs-kernels ALIAS gnuradio-otfs-kernels)

target_include_directories(gnuradio-otfs-kernels
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/lib>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-otfs-kernels
    PRIVATE Boost::boost Eigen3::Eigen PkgConfig::HWY PkgConfig::FFTW ${FFTW_THREADS}
            PkgConfig::ISAL)
target_compile_features(gnuradio-otfs-kernels PUBLIC cxx_std_17)

include(${PROJECT_SOURCE_DIR}/cmake/kernel_options.cmake)
target_compile_definitions(gnuradio-otfs-kernels PRIVATE ${kernel_definitions})
target_compile_options(gnuradio-otfs-kernels PRIVATE ${kernel_options})
