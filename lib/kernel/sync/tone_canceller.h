// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/dft.h"
#include <gnuradio/otfs/kernel/waveform/frame.h>

#include <optional>

namespace gr::otfs::kernel {

/// Finds steady tones in a frame's symbols and subtracts them.
///
/// Data has no spectral lines and nor has a scrambled comb. An embedded pilot does, so tones are
/// measured on the data's rows alone.
/// A radio's spurs last, so a stream that has shown none is examined only every few frames.
class ToneCanceller
{
public:
    explicit ToneCanceller(const Frame& frame);

    /// Counts a frame, and says whether to give it to cancel().
    bool watches_next_frame();

    /// Works in place on frame.length() symbols with unit mean power. Returns the tones removed.
    int cancel(cfloat* symbols);

private:
    struct Tone {
        /// In cycles a symbol.
        double frequency = 0;
        cdouble amplitude;
        /// The mean power of the DFT's bins round the tone.
        double floor = 0;
    };

    std::optional<Tone> highest_line();
    void refine(Tone& tone);

    RowDft dft_;
    /// Bins over which the channel's gain hardly changes.
    int band_bins_;
    double line_ratio_;
    /// 0 where the pilot's response lies, and 1 elsewhere.
    std::vector<float> gate_;
    double open_symbols_;
    std::vector<cfloat> gated_;
    std::vector<cfloat> rotated_;
    std::vector<cfloat> spectrum_;
    std::vector<float> powers_;
    int64_t frames_ = 0;
    int64_t watch_until_;
};

} // namespace gr::otfs::kernel
