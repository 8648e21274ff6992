// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../common.h"

#include <pmt/pmt.h>

namespace gr::otfs::bindings {

void bind_messages(py::module_& module);

} // namespace gr::otfs::bindings
