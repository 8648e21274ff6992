# The command names the interpreter that has GNU Radio, which may not be the first on PATH.
file(RELATIVE_PATH site_from_command ${CMAKE_INSTALL_FULL_BINDIR} ${full_site_dir})
configure_file(otfs.in otfs @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/otfs TYPE BIN)
