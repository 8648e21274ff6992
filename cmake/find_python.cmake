# Finds the Python that imports the GNU Radio which CMake found. It may not be the first on PATH.
# `requested_python` holds the choice of the user or of pip, if there is one.
#
# Sets PYTHON_EXECUTABLE, python_version and gnuradio_extension (the file of gnuradio.gr's module).

# Sets `result` to Python's version, GNU Radio's version and that file, or to nothing.
function(probe_python interpreter result)
    set(script [[
import platform
from gnuradio import gr
release = ".".join([gr.major_version(), gr.api_version(), gr.minor_version()])
print(platform.python_version(), release, gr.gr_python.__file__, sep=";")
]])
    set(${result} "" PARENT_SCOPE)
    # pip hides the system's packages from a build by means of PYTHONPATH, which -E ignores.
    foreach(flags -B -BE)
        execute_process(COMMAND ${interpreter} ${flags} -c "${script}"
                        WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
                        OUTPUT_VARIABLE facts OUTPUT_STRIP_TRAILING_WHITESPACE
                        RESULT_VARIABLE status ERROR_QUIET)
        if(status EQUAL 0)
            set(${result} "${facts}" PARENT_SCOPE)
            return()
        endif()
    endforeach()
endfunction()

function(find_gnuradio_python)
    if(requested_python AND NOT SKBUILD)
        set(candidates ${requested_python})
    else()
        # GNU Radio's package has set PYTHON_EXECUTABLE, often to the one that it was built with.
        cmake_path(CONVERT "$ENV{PATH}:/usr/bin" TO_CMAKE_PATH_LIST on_path)
        list(TRANSFORM on_path APPEND /python3)
        set(candidates ${requested_python} ${PYTHON_EXECUTABLE} ${on_path})
        list(REMOVE_DUPLICATES candidates)
    endif()

    set(faults "")
    foreach(candidate IN LISTS candidates)
        probe_python(${candidate} facts)
        if(facts)
            list(POP_FRONT facts version release extension)
            if("${Gnuradio_VERSION}." MATCHES "^${release}\\.")
                set(found ${candidate})
                break()
            endif()
            string(APPEND faults "  ${candidate} imports GNU Radio ${release}\n")
        elseif(EXISTS ${candidate} OR candidate STREQUAL requested_python)
            string(APPEND faults "  ${candidate} cannot import gnuradio.gr\n")
        endif()
    endforeach()
    if(NOT found)
        unset(PYTHON_EXECUTABLE CACHE)
        message(FATAL_ERROR
            "gr-otfs needs the Python of GNU Radio ${Gnuradio_VERSION} (${Gnuradio_DIR}), but\n"
            "${faults}"
            "Name that Python with -DPYTHON_EXECUTABLE=..., or leave the option out to have it "
            "looked for. -DENABLE_PYTHON=OFF builds the C++ library alone.")
    endif()
    if(version VERSION_LESS 3.10)
        message(FATAL_ERROR "gr-otfs needs Python 3.10 or later, but ${found} is ${version}.")
    endif()

    # A wheel may be built in an environment without GNU Radio, but only for the same Python.
    if(SKBUILD)
        execute_process(COMMAND ${requested_python} -c
                                "import sys; print('%d.%d' % sys.version_info[:2])"
                        OUTPUT_VARIABLE series OUTPUT_STRIP_TRAILING_WHITESPACE)
        if(NOT version MATCHES "^${series}\\.")
            message(FATAL_ERROR
                "pip runs on Python ${series}, but GNU Radio is built for Python ${version}. "
                "Install into an environment made with\n"
                "  ${found} -m venv --system-site-packages FOLDER\n")
        endif()
        set(found ${requested_python})
    endif()

    message(STATUS "Python with GNU Radio: ${found} (${version})")
    set(PYTHON_EXECUTABLE ${found} CACHE FILEPATH "The Python that imports GNU Radio" FORCE)
    set(PYTHON_EXECUTABLE ${found} PARENT_SCOPE)
    # pybind11 3 reads this name instead.
    set(Python_EXECUTABLE ${found} PARENT_SCOPE)
    set(python_version ${version} PARENT_SCOPE)
    set(gnuradio_extension ${extension} PARENT_SCOPE)
endfunction()

# Sets `result` to the folder for Python packages, relative to the prefix: one that Python searches
# if there is such a one. GNU Radio's own answer misses Debian's folder under /usr.
function(find_site_dir result)
    set(script [[
import os, site, sys
prefix = os.path.abspath(sys.argv[1])
inside = [os.path.relpath(folder, prefix) for folder in site.getsitepackages()]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in inside if folder.startswith("lib")), usual))
]])
    execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "${script}" ${CMAKE_INSTALL_PREFIX}
                    OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE
                    COMMAND_ERROR_IS_FATAL ANY)
    set(${result} ${folder} PARENT_SCOPE)
endfunction()
