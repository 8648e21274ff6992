// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/channel/path.h>

#include "kernel/core/kaiser.h"

namespace gr::otfs::kernel {

double DelayFilter::pulse(double x)
{
    static const KaiserSinc windowed(half_width, 9.5);
    return windowed(x);
}

DelayFilter::DelayFilter(double delay)
{
    require(std::abs(delay) <= limits::grid_cells, "a delay of ", delay,
            " samples is out of range: use at most ", limits::grid_cells);
    if (std::abs(delay - std::round(delay)) < 1e-6) {
        first = static_cast<int>(std::lround(delay));
        weights = {1.0F};
        return;
    }
    first = static_cast<int>(std::floor(delay)) - half_width + 1;
    for (int j = 0; j < 2 * half_width; ++j)
        weights.push_back(static_cast<float>(pulse(first + j - delay)));
}

} // namespace gr::otfs::kernel
