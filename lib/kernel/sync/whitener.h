// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/sync/levels.h"

#include <array>
#include <vector>

namespace gr::otfs::kernel {

/// A prediction-error filter. It flattens any spectrum, so it puts a notch on each narrowband
/// signal, and a threshold that holds on white noise holds behind it.
///
/// Every function also reads the `order` symbols before its first.
class Whitener
{
public:
    static constexpr int order = 16;

    /// The sum of the squared autocorrelations at the lags from 1 to `order`, less what chance
    /// gives. It is 0 for white noise, and `order` for a tone.
    static float colour(const cfloat* symbols, int count);

    /// Fits the filter by Burg's method, and applies it. `levels` are those of the symbols, and
    /// become those of `out`. Returns the prediction gain.
    ///
    /// Each run counts by the inverse of its error's power, so a pulse hides no narrowband signal.
    float fit(const cfloat* symbols, Level* levels, int runs, cfloat* out);

    void apply(const cfloat* symbols, cfloat* out, int count) const;

    /// Takes the filter's delay out of its output again, and leaves only its notches. What is then
    /// found of a channel lies round the channel's own delays.
    void remove_phase(cfloat* symbols, int count);

    /// Writes `count` symbols as the `order` before them predict them.
    void extrapolate(cfloat* symbols, int count) const;

    /// The share of the band that the filter weakens by more than 10 dB against its freest parts.
    float notched_share() const;

    /// The frequencies at which it knows its own response.
    static constexpr int points = 64;

private:
    struct Response {
        std::array<cfloat, points> values;
        std::array<float, points> gains;
        float median_gain;
    };
    Response response() const;
    void solve(const cfloat* symbols, int runs);

    /// The last one takes the present symbol.
    std::array<cfloat, order + 1> taps_{};
    std::vector<float> errors_;
    std::vector<float> weights_;
    std::vector<float> powers_;
    std::vector<cfloat> padded_;
};

} // namespace gr::otfs::kernel
