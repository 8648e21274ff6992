// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/oscillator.h"
#include "kernel/core/sample_history.h"
#include "kernel/core/simd/resampler_ops.h"

namespace gr::otfs::kernel {

/// Moves what lies at an offset to 0 Hz, and changes the sample rate by any ratio. The shift is
/// made at the higher rate. Output n belongs to the instant of input n * in_rate_hz / out_rate_hz.
///
/// It is a polyphase filter with so many phases that the nearest one is as good as its stopband.
class OTFS_API Resampler
{
public:
    struct Settings {
        double in_rate_hz;
        double out_rate_hz;
        double offset_hz;
        /// The share of the lower rate that passes unchanged and free of aliases.
        double passband;
    };

    explicit Resampler(const Settings& settings);

    const Settings& settings() const { return settings_; }
    double ratio() const { return settings_.out_rate_hz / settings_.in_rate_hz; }
    bool changes_rate() const { return tap_count_ > 0; }
    /// How many further inputs push all of the last one out of the filter.
    int64_t tail_samples() const;
    /// The output that is nearest to an input's instant.
    int64_t output_at(int64_t input) const;
    int64_t inputs() const { return history_.end(); }
    int64_t outputs() const { return outputs_; }

    /// The phase does not jump.
    void set_offset_hz(double offset_hz);

    void push(const cfloat* samples, size_t count);
    void push_zeros(size_t count);
    /// The outputs that the inputs so far give, up to 2^30.
    size_t ready() const;
    void pull(cfloat* out, size_t count);
    /// Begins a new stream, with an empty filter.
    void restart();

private:
    struct alignas(64) TapGroup {
        float values[2 * PolyphaseBank::tap_multiple];
    };

    void design_filter();
    bool shifts_input() const { return settings_.in_rate_hz > settings_.out_rate_hz; }

    Settings settings_;
    int64_t tap_count_ = 0;
    int phase_bits_ = 1;
    std::vector<TapGroup> taps_;
    Position step_;
    /// Of the next output's first tap.
    Position at_;
    int64_t outputs_ = 0;
    SampleHistory history_{0};
    Oscillator oscillator_{0};
    /// It stays set at an offset of 0, where the oscillator still holds its phase.
    bool has_shifted_ = false;
};

} // namespace gr::otfs::kernel
