# Finds a pybind11 whose modules share their types with GNU Radio's. With any other the build
# succeeds, and the import fails with "unknown base type gr::block".

find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind OUTPUT_VARIABLE answer ERROR_QUIET)
string(REGEX MATCH "^[0-9]+\\.[0-9]+\\.[0-9]+" gnuradio_pybind11 "${answer}")
if(gnuradio_pybind11 AND NOT pybind11_DIR)
    find_package(pybind11 ${gnuradio_pybind11} EXACT CONFIG QUIET)
endif()
if(NOT pybind11_FOUND)
    find_package(pybind11 CONFIG REQUIRED)
endif()

# Modules share types when they keep them under the same key. It names pybind11's layout and the
# compiler's ABI, so it decides what the version number only suggests.
function(check_pybind11_key)
    set(pattern "__pybind11_internals_v[A-Za-z0-9_]+__")
    file(STRINGS ${gnuradio_extension} theirs REGEX ${pattern})
    string(REGEX MATCH ${pattern} theirs "${theirs}")

    set(source ${PROJECT_BINARY_DIR}/CMakeFiles/pybind11_key.cc)
    file(WRITE ${source} "#include <pybind11/pybind11.h>\nOTFS_KEY PYBIND11_INTERNALS_ID\n")
    list(TRANSFORM pybind11_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE includes)
    separate_arguments(flags NATIVE_COMMAND "${CMAKE_CXX_FLAGS}")
    execute_process(COMMAND ${CMAKE_CXX_COMPILER} ${flags} -std=c++17 ${includes} -E -P ${source}
                    OUTPUT_VARIABLE ours ERROR_QUIET)
    string(REGEX MATCH "OTFS_KEY.*" ours "${ours}")
    string(REGEX REPLACE "[\" \n]" "" ours "${ours}")
    string(REGEX MATCH ${pattern} ours "${ours}")

    if(NOT theirs OR NOT ours)
        message(WARNING "Cannot tell whether pybind11 ${pybind11_VERSION} suits GNU Radio. "
                        "`otfs doctor` will tell, after the build.")
    elseif(NOT ours STREQUAL theirs)
        set(folder ${pybind11_DIR})
        unset(pybind11_DIR CACHE)
        message(FATAL_ERROR
            "This pybind11 or this compiler is not the one that GNU Radio was built with, so the "
            "module could not be imported.\n"
            "  GNU Radio: pybind11 ${gnuradio_pybind11}, ${theirs}\n"
            "  This build: pybind11 ${pybind11_VERSION}, ${ours}\n"
            "    from ${folder}, with ${CMAKE_CXX_COMPILER}\n"
            "Use the distribution's compiler and pybind11 (on Debian, g++ and pybind11-dev), or "
            "name the right one's CMake folder with -Dpybind11_DIR=...")
    endif()
endfunction()
check_pybind11_key()
