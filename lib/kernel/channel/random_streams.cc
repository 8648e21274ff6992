// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/random_streams.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

void GaussianNoise::make_block(cfloat* values)
{
    draw_gaussians(random_, values, stream_block);
}

JakesFading::JakesFading(double max_doppler, cdouble gain, uint64_t seed, bool one_sided)
{
    // Evenly spaced angles give the autocorrelation J0 in every single run. Their offset stays
    // away from 0 and 1, where rays would pair up, and differs from path to path.
    constexpr int rays = Rays::count;
    SplitMix64 random(seed);
    const double offset = 0.25 + 0.5 * random.uniform();
    for (int i = 0; i < rays; ++i) {
        cosines_[i] = std::cos((one_sided ? pi / 2 : pi) * (i + offset) / rays);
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
    max_doppler_ = max_doppler;
    block_step_ = phasors(stream_block);
    step_spacing_ = 0;
}

Rays JakesFading::phasors(int samples) const
{
    Rays all{};
    for (int i = 0; i < Rays::count; ++i) {
        const cdouble rotation = phasor(max_doppler_ * cosines_[i] * samples);
        all.re[i] = rotation.real();
        all.im[i] = rotation.imag();
    }
    return all;
}

const Rays& JakesFading::step(int spacing)
{
    if (spacing != step_spacing_)
        step_ = phasors(spacing);
    step_spacing_ = spacing;
    return step_;
}

void JakesFading::skip_block(int spacing, cfloat* knots)
{
    sum_rays(state_, step(spacing), knots, stream_block / spacing + 1);
    rotate_rays(state_, block_step_);
}

void JakesFading::make_block(cfloat* values)
{
    const int intervals = stream_block / knot_spacing_;
    Rays back = step(knot_spacing_);
    for (double& sine : back.im)
        sine = -sine;
    rotate_rays(back, state_);
    std::array<cfloat, stream_block + 3> knots;
    sum_rays(back, step_, knots.data(), intervals + 3);
    rotate_rays(state_, block_step_);
    for (int interval = 0; interval < intervals; ++interval) {
        const std::array<cfloat, 4> cubic = cubic_through(&knots[interval]);
        evaluate_cubic(cubic.data(), values + ptrdiff_t{interval} * knot_spacing_, knot_spacing_);
    }
}

} // namespace gr::otfs::kernel
