// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::otfs::kernel {

/// One complex value for each of 16 time slots, with the parts apart, as SIMD code wants them.
struct alignas(64) Pack {
    static constexpr int lanes = 16;
    float re[lanes];
    float im[lanes];
};

} // namespace gr::otfs::kernel
