// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/format/duplicate_filter.h"

#include <algorithm>

namespace gr::otfs::kernel {
namespace {

/// A burst's length, less all by which a true repeat can seem early: the silent tail, a lock on
/// another path in the pilot's window, and a clock that is 1,000 ppm fast.
int longest_echo(const AirFormat& format)
{
    const int symbols = AirFormat::tail_symbols + format.frame().pilot().taps;
    return format.burst_samples() - symbols * format.samples_per_symbol() -
           format.burst_samples() / 1000;
}

} // namespace

DuplicateFilter::DuplicateFilter(const AirFormat& format)
    : frame_length_(format.frame().length()), reach_(longest_echo(format))
{
}

bool DuplicateFilter::overlap(int64_t one, int64_t other) const
{
    const uint64_t distance =
        static_cast<uint64_t>(std::max(one, other)) - static_cast<uint64_t>(std::min(one, other));
    // Without a synchroniser, frames have no position, or are counted off at the symbol rate.
    return distance < reach_ && distance % frame_length_ != 0;
}

Copy DuplicateFilter::classify(const Header& header, const std::vector<uint8_t>* bytes,
                               int64_t sample)
{
    const uint64_t bits = header.pack();
    for (Burst& earlier : recent_) {
        if (earlier.header != bits || !overlap(earlier.sample, sample))
            continue;
        if (bytes == nullptr || (earlier.is_good && earlier.bytes == *bytes))
            return Copy::redundant;
        if (!earlier.is_good) {
            earlier.is_good = true;
            earlier.bytes = *bytes;
            return Copy::first_good;
        }
    }
    Burst& burst = recent_[next_];
    next_ = (next_ + 1) % recent_.size();
    burst.header = bits;
    burst.sample = sample;
    burst.is_good = bytes != nullptr;
    if (burst.is_good)
        burst.bytes = *bytes;
    return Copy::first;
}

} // namespace gr::otfs::kernel
