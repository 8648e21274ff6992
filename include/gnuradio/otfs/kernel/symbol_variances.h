// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/constellation.h>

namespace gr::otfs::kernel {

/// The variances of `count` symbols whose bits are independent and have these LLRs.
OTFS_API void symbol_variances(const Constellation& constellation, const float* llrs,
                               ptrdiff_t count, float* variances);

} // namespace gr::otfs::kernel
