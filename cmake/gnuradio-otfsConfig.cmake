# find_package(gnuradio-otfs) gives the targets gnuradio::gnuradio-otfs, with the blocks, and
# gnuradio::gnuradio-otfs-kernels. With COMPONENTS kernels, it does not look for GNU Radio.
if(NOT gnuradio-otfs_FIND_COMPONENTS STREQUAL "kernels")
    include(CMakeFindDependencyMacro)
    set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's C++ test support")
    find_dependency(Gnuradio 3.10)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-otfsTargets.cmake")
