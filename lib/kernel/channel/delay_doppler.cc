// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/channel/delay_doppler.h>

#include "kernel/core/dft.h"

namespace gr::otfs::kernel {
namespace {

/// The row and the slot in which an entry of the band was received. An echo that fell into zero
/// padding has been added to the start of its slot or frame.
std::pair<int, int> heard_at(const Frame& frame, int row, int slot, int delay)
{
    if (frame.prefix() == Prefix::zp && row < delay)
        return {row + frame.M(), slot};
    if (frame.prefix() == Prefix::rzp && frame.time_of(row, slot) < delay)
        return {row, slot + frame.N()};
    return {row, slot};
}

} // namespace

DelayDopplerResponse delay_doppler_response(const ChannelMatrix& channel, int oversampling,
                                            bool tapered)
{
    require(oversampling >= 1 && oversampling <= max_doppler_oversampling, "oversampling is ",
            oversampling, ": use 1 to ", max_doppler_oversampling);
    const Frame& frame = channel.frame();
    const int taps = channel.taps();
    const int width = oversampling * frame.N();
    const double duration = frame.time_of(0, frame.N());
    const size_t size = static_cast<size_t>(taps) * width;
    DelayDopplerResponse response{std::vector<cfloat>(size), channel.first_delay(), taps, width,
                                  frame.cells() / (duration * oversampling)};

    const auto weight_at = [&](int row, int slot) {
        const double angle = 2 * pi * frame.time_of(row, slot) / duration;
        return static_cast<float>(tapered ? 0.54 - 0.46 * std::cos(angle) : 1);
    };
    RowDft dft(taps, width);
    std::vector<cfloat> spectra(size);
    const int rows = std::min(4, frame.M());
    double total_weight = 0;
    for (int i = 0; i < rows; ++i) {
        const int row = (2 * i + 1) * frame.M() / (2 * rows);
        std::fill(spectra.begin(), spectra.end(), cfloat());
        for (int n = 0; n < frame.N(); ++n) {
            const float weight = weight_at(row, n);
            total_weight += weight;
            for (int d = 0; d < taps; ++d) {
                const auto [heard_row, slot] = heard_at(frame, row, n, response.first_delay + d);
                const bool is_folded = heard_row != row || slot != n;
                spectra[d * width + slot % width] =
                    (is_folded ? weight_at(heard_row, slot) : weight) *
                    channel.gains().get(row, n, d);
            }
        }
        dft.forward(spectra.data(), spectra.data());
        // The DFT counts time from this row of slot 0, and the equation from the path's delay.
        for (int d = 0; d < taps; ++d) {
            const int delay = response.first_delay + d;
            const double late =
                static_cast<double>(heard_at(frame, row, 0, delay).first - delay) / frame.cells();
            const cdouble step = phasor(-response.doppler_step * late);
            cdouble rotation = phasor(-response.doppler(0) * late);
            for (int k = 0; k < width; ++k, rotation *= step)
                response.gains[d * width + k] +=
                    cfloat(rotation) * spectra[d * width + (k + width - width / 2) % width];
        }
    }
    const auto scale = static_cast<float>(std::sqrt(width) / total_weight);
    for (cfloat& gain : response.gains)
        gain *= scale;
    return response;
}

} // namespace gr::otfs::kernel
