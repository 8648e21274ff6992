// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../common.h"

#include <pmt/pmt.h>

namespace gr::otfs::bindings {

/// pmt's own binding takes the bytes only as a list, which costs as much as encoding them.
pmt::pmt_t bytes_to_pdu(const py::bytes& payload);

void bind_messages(py::module_& module);

} // namespace gr::otfs::bindings
