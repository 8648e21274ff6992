# The cross build of tools/check-arm. ARM_ROOT holds unpacked arm64 packages. The headers of
# FFTW, ISA-L, Boost and Eigen are the same on every architecture, so this machine's serve.
cmake_minimum_required(VERSION 3.20)
project(gr-otfs-arm-check LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
option(OTFS_WARNINGS_AS_ERRORS "Fail the build on a compiler warning" OFF)
add_compile_options(-Wall -Wextra $<$<BOOL:${OTFS_WARNINGS_AS_ERRORS}>:-Werror>)

cmake_path(SET root NORMALIZE ${PROJECT_SOURCE_DIR}/../..)
include(${root}/cmake/kernel_options.cmake)
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS ${root}/lib/kernel/*.cc)
add_executable(kernel_check kernel_check.cc results.cc ${kernel_sources})

target_include_directories(kernel_check PRIVATE ${root}/include ${root}/lib)
target_include_directories(kernel_check SYSTEM PRIVATE /usr/include/eigen3)
# Every ARM processor has NEON, so Highway leaves the portable code out unless it is asked.
target_compile_definitions(kernel_check PRIVATE ${kernel_definitions} HWY_COMPILE_ALL_ATTAINABLE)
# -Wpsabi only notes that GCC 10 changed how small structures are passed.
target_compile_options(kernel_check PRIVATE ${kernel_options} -Wno-psabi)

set(folders ${ARM_ROOT}/usr/lib/aarch64-linux-gnu ${ARM_ROOT}/lib/aarch64-linux-gnu)
foreach(name fftw3f fftw3f_threads hwy isal)
    # Only the packages for development have the names without a version.
    file(GLOB versions ${ARM_ROOT}/usr/lib/aarch64-linux-gnu/lib${name}.so.*)
    list(GET versions 0 library)
    target_link_libraries(kernel_check PRIVATE ${library})
endforeach()
list(JOIN folders : search_path)
target_link_options(kernel_check PRIVATE -pthread LINKER:-rpath-link,${search_path})
