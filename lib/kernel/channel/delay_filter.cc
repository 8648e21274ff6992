// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/channel/path.h>

namespace gr::otfs::kernel {
namespace {

/// The modified Bessel function I0, from its power series.
double bessel_i0(double x)
{
    double sum = 1;
    double term = 1;
    for (int k = 1; term > 1e-12 * sum; ++k) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

} // namespace

double DelayFilter::pulse(double x)
{
    constexpr double beta = 9.5;
    static const double peak = bessel_i0(beta);
    const double position = x / half_width;
    if (std::abs(position) >= 1)
        return 0;
    const double sinc = x == 0 ? 1 : std::sin(pi * x) / (pi * x);
    return sinc * bessel_i0(beta * std::sqrt(1 - position * position)) / peak;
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
