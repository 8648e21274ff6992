# The command names the interpreter that has GNU Radio, which may not be the first on PATH.
configure_file(otfs.in otfs @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/otfs TYPE BIN)
