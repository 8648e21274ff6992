include(${PROJECT_SOURCE_DIR}/cmake/find_pybind11.cmake)

# The package finds its other parts by relative paths, so the prefix may change after the build.
cmake_path(APPEND full_site_dir gnuradio otfs OUTPUT_VARIABLE installed_package)
file(RELATIVE_PATH library_from_package ${installed_package} ${CMAKE_INSTALL_FULL_LIBDIR})

# The build tree holds an importable package: the compiled modules, and links to the sources.
set(package_dir ${PROJECT_BINARY_DIR}/site/gnuradio/otfs)
set(destination ${site_dir}/gnuradio/otfs)
file(MAKE_DIRECTORY ${package_dir})
file(GLOB old_links ${package_dir}/*)
foreach(link IN LISTS old_links)
    if(IS_SYMLINK ${link} AND NOT EXISTS ${link})
        file(REMOVE ${link})
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} [a-z]* _*.py _*.pyi)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()

function(add_bindings module folder library)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
    pybind11_add_module(${module} NO_EXTRAS ${sources})
    target_link_libraries(${module} PRIVATE ${library})
    # No hot loop is here, and optimising the bindings would double the build's time.
    target_compile_options(${module} PRIVATE -O1)
    set_target_properties(${module} PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY ${package_dir}
        INSTALL_RPATH $ORIGIN/${library_from_package})
    install(TARGETS ${module} DESTINATION ${destination})
endfunction()
add_bindings(_native bindings gnuradio-otfs-kernels)
add_bindings(_native_blocks bindings/blocks gnuradio-otfs)
target_precompile_headers(_native PRIVATE <pybind11/complex.h> <pybind11/numpy.h> <pybind11/stl.h>)

set(OTFS_DATA_DIR ${PROJECT_SOURCE_DIR}/gr-otfs)
set(OTFS_GRC_DIR ${PROJECT_SOURCE_DIR}/grc)
configure_file(_build.py.in ${package_dir}/_build.py @ONLY)
file(RELATIVE_PATH OTFS_DATA_DIR ${installed_package} ${CMAKE_INSTALL_FULL_DATADIR}/gr-otfs)
file(RELATIVE_PATH OTFS_GRC_DIR ${installed_package}
     ${CMAKE_INSTALL_FULL_DATADIR}/gnuradio/grc/blocks)
configure_file(_build.py.in _build.py @ONLY)

install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_build.py DESTINATION ${destination})
install(DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/ DESTINATION ${destination}
        FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN py.typed
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
