// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

namespace gr::otfs::bindings {

void bind_ofdm(pybind11::module_& module);

} // namespace gr::otfs::bindings
