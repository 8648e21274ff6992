// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/symbol_variances.h>

#include "kernel/detection/symbol_moments.h"

namespace gr::otfs::kernel {

void symbol_variances(const Constellation& constellation, const float* llrs, ptrdiff_t count,
                      float* variances)
{
    const int bits = constellation.bits_per_symbol();
    for (ptrdiff_t i = 0; i < count; ++i)
        variances[i] = symbol_moments(constellation, llrs + i * bits).second;
}

} // namespace gr::otfs::kernel
