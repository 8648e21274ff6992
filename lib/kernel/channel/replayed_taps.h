// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/stream_filter.h"
#include "kernel/core/oscillator.h"
#include <gnuradio/otfs/kernel/channel/emulator.h>

namespace gr::otfs::kernel {

/// Plays a table of taps. Each row becomes a filter at the stream's rate, and an output is the
/// B-spline through the outputs of the nearest rows' filters.
class ReplayedTaps : public StreamFilter
{
public:
    explicit ReplayedTaps(const ReplaySettings& settings);

private:
    static constexpr int most_rows = 4;

    /// The longest delay comes first.
    struct Filter {
        int64_t row = -1;
        std::vector<cfloat> taps;
    };

    int begin_run() override;
    void make(int count, cfloat* out, cfloat* rows) override;
    double place_of(int64_t output) const;
    const cfloat* filter_of(int64_t row);

    ReplaySettings settings_;
    /// How many rows bear on an output, and the intervals between rows before the table repeats.
    int order_;
    int64_t intervals_ = 0;
    std::vector<DelayFilter> delays_;
    std::array<Filter, most_rows> filters_;
    /// Of the present run: its first row, and each row's weight at each output.
    int64_t row_ = 0;
    std::array<std::array<float, stream_block>, most_rows> weights_{};
    std::array<cfloat, stream_block> filtered_{};
};

} // namespace gr::otfs::kernel
