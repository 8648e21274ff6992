// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Kernels keep a grid row by row. In a stream, item l + M*k is X[l, k].
#include <gnuradio/otfs/kernel/waveform/frame.h>

namespace gr::otfs {

/// Samples that are not usable become zero.
inline void grid_from_stream(const kernel::Frame& frame, const kernel::cfloat* stream,
                             kernel::cfloat* grid)
{
    for (int k = 0; k < frame.N(); ++k)
        for (int l = 0; l < frame.M(); ++l, ++stream)
            grid[l * frame.N() + k] = kernel::is_usable(*stream) ? *stream : kernel::cfloat();
}

/// For a grid that has `depth` values in each cell.
template <class T>
void grid_to_stream(const kernel::Frame& frame, const T* grid, T* stream, int depth = 1)
{
    for (int k = 0; k < frame.N(); ++k)
        for (int l = 0; l < frame.M(); ++l)
            for (int i = 0; i < depth; ++i)
                *stream++ = grid[(l * frame.N() + k) * depth + i];
}

} // namespace gr::otfs
