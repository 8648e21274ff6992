// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/frame.h>

#include <algorithm>

namespace gr::otfs::kernel {

/// Sets `grid` to `known` in the known rows, and to zero elsewhere.
inline void keep_known_rows(const Frame& frame, const cfloat* known, cfloat* grid)
{
    const ptrdiff_t first = ptrdiff_t{frame.known_rows().first} * frame.N();
    std::fill_n(grid, frame.cells(), cfloat());
    std::copy_n(known + first, frame.known_rows().count * frame.N(), grid + first);
}

} // namespace gr::otfs::kernel
