// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/timeline.h"

#include "blocks/frame_info.h"

namespace gr::otfs {

int64_t Timeline::note(const tag_t& tag, int64_t sample)
{
    if (pmt::eqv(tag.key, keys().rx_rate)) {
        // Another rate is that of a radio in front of a resampler that left the tag as it was.
        const double rate_hz = as_number(tag.value).value_or(0);
        if (std::abs(rate_hz / nominal_rate_hz_ - 1) < 1e-3)
            rate_hz_ = rate_hz;
    }
    if (!pmt::eqv(tag.key, keys().rx_time))
        return 0;
    const std::optional<kernel::RadioTime> expected = time_of(sample, sample);
    const std::optional<kernel::RadioTime> time = stamps_[sample] = as_time(tag.value);
    if (!expected || !time)
        return 0;
    // A step back, or a longer one, means that the radio's clock was set.
    constexpr double longest_gap_s = 60;
    const double gap_s = time->seconds_since(*expected);
    return gap_s * rate_hz_ > 1.5 && gap_s < longest_gap_s ? std::llround(gap_s * rate_hz_) : 0;
}

std::optional<kernel::RadioTime> Timeline::time_of(int64_t sample, int64_t stamped_by) const
{
    const auto after = stamps_.upper_bound(stamped_by);
    if (after == stamps_.begin())
        return std::nullopt;
    const auto& [stamped, time] = *std::prev(after);
    if (!time)
        return std::nullopt;
    return time->plus(static_cast<double>(sample - stamped) / rate_hz_);
}

void Timeline::forget_before(int64_t sample)
{
    if (const auto after = stamps_.upper_bound(sample); after != stamps_.begin())
        stamps_.erase(stamps_.begin(), std::prev(after));
}

} // namespace gr::otfs
