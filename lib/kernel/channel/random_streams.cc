// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/random_streams.h"

#include "kernel/simd/vector_ops.h"

namespace gr::otfs::kernel {

void GaussianNoise::make_block(cfloat* values)
{
    for (int i = 0; i < stream_block; ++i) {
        const auto bits = static_cast<int64_t>(random_.next() >> 1);
        values[i] = {static_cast<float>((bits >> 24) + 1) * 0x1p-39F,
                     static_cast<float>(bits & 0xFFFFFF) * 0x1p-24F};
    }
    box_muller(values, stream_block);
}

cfloat JakesFading::Rays::sum() const
{
    cdouble total;
    for (int i = 0; i < rays; ++i)
        total += cdouble(re[i], im[i]);
    return cfloat(total);
}

void JakesFading::Rays::turn(const Rays& step, double direction)
{
    for (int i = 0; i < rays; ++i) {
        const double sine = direction * step.im[i];
        const double real = re[i] * step.re[i] - im[i] * sine;
        im[i] = re[i] * sine + im[i] * step.re[i];
        re[i] = real;
    }
}

JakesFading::JakesFading(double max_doppler, cdouble gain, uint64_t seed)
{
    // Evenly spaced angles give the autocorrelation J0 in every single run. Their offset stays
    // away from 0 and 1, where rays would pair up, and differs from path to path.
    SplitMix64 random(seed);
    const double offset = 0.25 + 0.5 * random.uniform();
    for (int i = 0; i < rays; ++i) {
        cosines_[i] = std::cos(pi * (i + offset) / rays);
        const cdouble ray = gain * phasor(random.uniform()) / std::sqrt(double{rays});
        state_.re[i] = ray.real();
        state_.im[i] = ray.imag();
    }
    set_max_doppler(max_doppler);
}

void JakesFading::set_max_doppler(double max_doppler)
{
    // With 32 knots to a cycle, a cubic is within 1e-4 of the fastest ray.
    knot_spacing_ = stream_block;
    while (knot_spacing_ > 1 && std::abs(max_doppler) * knot_spacing_ > 1.0 / 32)
        knot_spacing_ /= 2;
    for (int i = 0; i < rays; ++i) {
        const cdouble step = phasor(max_doppler * cosines_[i] * knot_spacing_);
        step_.re[i] = step.real();
        step_.im[i] = step.imag();
    }
}

void JakesFading::make_block(cfloat* values)
{
    const int intervals = stream_block / knot_spacing_;
    std::array<cfloat, stream_block + 3> knots;
    Rays moving = state_;
    moving.turn(step_, -1);
    for (int knot = 0; knot < intervals + 3; ++knot) {
        knots[knot] = moving.sum();
        if (knot == intervals + 1)
            state_ = moving;
        moving.turn(step_);
    }
    for (int interval = 0; interval < intervals; ++interval) {
        // Lagrange's cubic through the knots at -1, 0, 1 and 2.
        const cfloat* y = &knots[interval];
        const cfloat cubic[4] = {y[1], y[2] - y[0] / 3.0F - y[1] / 2.0F - y[3] / 6.0F,
                                 (y[0] + y[2]) / 2.0F - y[1],
                                 (y[3] - y[0]) / 6.0F + (y[1] - y[2]) / 2.0F};
        evaluate_cubic(cubic, values + ptrdiff_t{interval} * knot_spacing_, knot_spacing_);
    }
}

} // namespace gr::otfs::kernel
