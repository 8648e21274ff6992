# Programs that the tests build on demand.

# The sources that a header's fields steer are compiled again with sanitizers, and take the place
# of the library's own.
file(GLOB coding_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/lib/kernel/coding/*.cc)
file(GLOB format_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/lib/kernel/format/*.cc)
add_executable(chance_headers format/chance_headers.cc ${format_sources} ${coding_sources})

set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_definitions(chance_headers PRIVATE HWY_COMPILE_ONLY_STATIC _GLIBCXX_ASSERTIONS)
target_compile_options(chance_headers PRIVATE -O1 ${sanitizers})
target_link_options(chance_headers PRIVATE ${sanitizers})
target_link_libraries(chance_headers PRIVATE gnuradio-otfs-kernels PkgConfig::HWY)
# clang-tidy sees these sources through the library.
set_target_properties(chance_headers PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

add_executable(ordered_pool_check blocks/ordered_pool_check.cc)
target_include_directories(ordered_pool_check PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_options(ordered_pool_check PRIVATE -O1 -g -fsanitize=thread)
target_link_options(ordered_pool_check PRIVATE -fsanitize=thread)
target_link_libraries(ordered_pool_check PRIVATE Boost::thread)

# For tools/check-arm: it writes the results that the ARM build must match.
add_executable(kernel_check arm/kernel_check.cc arm/results.cc)
target_link_libraries(kernel_check PRIVATE gnuradio-otfs-kernels)

foreach(source format/reassemble.cc format/send_burst.cc waveform/new_waveform.cc)
    cmake_path(GET source STEM program)
    add_executable(${program} ${source})
    target_link_libraries(${program} PRIVATE gnuradio-otfs-kernels)
endforeach()

add_custom_target(test_programs DEPENDS chance_headers ordered_pool_check reassemble send_burst new_waveform)
