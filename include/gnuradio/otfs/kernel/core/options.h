// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <map>
#include <string>

namespace gr::otfs::kernel {

/// An algorithm's numeric options, by name.
using Options = std::map<std::string, double>;

} // namespace gr::otfs::kernel
