// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <string>
#include <vector>

namespace gr::otfs::kernel {

/// The instruction sets that this build holds and this processor runs, best first.
OTFS_API std::vector<std::string> instruction_sets();

/// The instruction set that the kernels use now.
OTFS_API std::string active_instruction_set();

/// Makes every kernel in the process use one of instruction_sets().
OTFS_API void use_instruction_set(const std::string& name);

} // namespace gr::otfs::kernel
