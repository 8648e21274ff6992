// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/isac/radar.h>

#include <algorithm>

namespace gr::otfs::kernel {

/// The least of 4, 5 and 6 times a power of two that holds `count` values: FFTW is fast at these.
inline int fast_dft_size(int count)
{
    for (int power = 1;; power *= 2)
        for (const int factor : {4, 5, 6})
            if (factor * power >= count)
                return factor * power;
}

inline void check_radar_length(int length)
{
    require(length >= 64 && length <= 1 << 22, "the length is ", length, " samples: use 64 to ",
            1 << 22);
}

inline void check_map_shape(MapShape shape)
{
    require(shape.max_delay >= 0 && shape.max_delay <= 4096, "max_delay is ", shape.max_delay,
            " samples: use 0 to 4096");
    require(shape.max_doppler >= 0 && shape.max_doppler <= 256, "max_doppler is ",
            shape.max_doppler, " bins: use 0 to 256");
}

} // namespace gr::otfs::kernel
