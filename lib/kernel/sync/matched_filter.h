// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/air_format.h>

namespace gr::otfs::kernel {

/// The receive filter, evaluated once a symbol.
///
/// Symbol i is filtered from the samples that start at i * samples_per_symbol. It is thus symbol i
/// of a burst whose first sample is samples[0].
class MatchedFilter
{
public:
    explicit MatchedFilter(const AirFormat& format);

    /// The samples that `count` symbols need.
    int64_t samples_for(int64_t count) const;

    /// Subtracts `dc`, shifts down by `frequency` (cycles a symbol), and filters.
    void filter(const cfloat* samples, cfloat dc, double frequency, cfloat* symbols, int count);

private:
    std::vector<std::vector<float>> phases_;
    /// A tile's samples of each phase.
    std::vector<cfloat> branches_;
};

} // namespace gr::otfs::kernel
