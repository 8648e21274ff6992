// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/subcarrier_channel.h"
#include "kernel/core/integers.h"
#include "kernel/core/simd/flush_denormals.h"
#include "kernel/detection/band_solver.h"
#include "kernel/detection/subcarrier_ops.h"

#include <utility>

namespace gr::otfs::kernel {

int SubcarrierChannel::read_width(const Frame& frame, OptionReader& options)
{
    const int neighbours = options.whole("neighbours", 8, 0, 64);
    // Once the solver's folded band is full, the whole matrix costs little more.
    const int M = frame.at_antenna().M();
    const int width = M <= 4 * neighbours ? M : 2 * neighbours + 1;
    require(int64_t{width} * frame.layers() * frame.cells() <= limits::band_entries, neighbours,
            " neighbours on a grid of ", M, " x ", frame.N(), " need more than ",
            limits::band_entries, " entries: use fewer");
    return width;
}

Frame SubcarrierChannel::ring_of(const Frame& frame, int width)
{
    // The band lies between the cells themselves, so the ring has the waveform with no transform.
    Pilot none;
    none.layers = frame.layers();
    return {frame.M(), frame.N(), Prefix::cp, width - 1, none, Waveform::named("dft_s_ofdm")};
}

SubcarrierChannel::SubcarrierChannel(const Frame& frame, int width)
    : width_(width), band_(ring_of(frame, width)), far_ici_(rounded_up(frame.N(), Pack::lanes)),
      isi_(frame.N())
{
    for (int i = 0; i < frame.M(); ++i)
        twiddles_.emplace_back(phasor(-1.0 * i / frame.M()));
}

void SubcarrierChannel::set(const ChannelMatrix& channel)
{
    if (std::exchange(revision_, channel.revision()) == channel.revision())
        return;
    const FlushDenormals flush;
    power_ = channel.power();
    series_.resize(static_cast<size_t>(width_) * channel.taps());
    band_.set_ring(-(width_ / 2), width_, [&](SlotArray& band) {
        return find_couplings(channel, twiddles_.data(), series_.data(), band, far_ici_.data());
    });

    const Frame& frame = channel.frame();
    const int M = frame.M();
    std::fill(isi_.begin(), isi_.end(), 0.F);
    for (int d = 0; d < channel.taps(); ++d) {
        const int delay = channel.first_delay() + d;
        // A tap outside the prefix brings this many samples of another symbol.
        const int foreign = std::min(M, std::max({0, -delay, delay - frame.prefix_len()}));
        for (int n = 0; foreign > 0 && n < frame.N(); ++n)
            isi_[n] += std::norm(channel.gains().get(delay < 0 ? 0 : M - 1, n, d)) *
                       static_cast<float>(foreign) / static_cast<float>(M);
    }
}

float SubcarrierChannel::disturbance(float noise_var, int n, float far_share) const
{
    return std::max(
        {noise_var + isi_[n] + far_share * far_ici_[n], BandSolver::min_loading * power_, 1e-30F});
}

} // namespace gr::otfs::kernel
