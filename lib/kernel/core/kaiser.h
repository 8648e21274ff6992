// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

namespace gr::otfs::kernel {

/// A sinc under a Kaiser window, which ends `half_width` from its centre.
class KaiserSinc
{
public:
    KaiserSinc(double half_width, double beta)
        : half_width_(half_width), beta_(beta), peak_(bessel_i0(beta))
    {
    }

    double operator()(double x) const
    {
        const double position = x / half_width_;
        if (std::abs(position) >= 1)
            return 0;
        const double sinc = x == 0 ? 1 : std::sin(pi * x) / (pi * x);
        return sinc * bessel_i0(beta_ * std::sqrt(1 - position * position)) / peak_;
    }

private:
    /// The modified Bessel function I0, from its power series.
    static double bessel_i0(double x)
    {
        double sum = 1;
        double term = 1;
        for (int k = 1; term > 1e-12 * sum; ++k) {
            term *= x * x / (4.0 * k * k);
            sum += term;
        }
        return sum;
    }

    double half_width_;
    double beta_;
    double peak_;
};

} // namespace gr::otfs::kernel
