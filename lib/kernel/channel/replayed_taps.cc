// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/replayed_taps.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

ReplayedTaps::ReplayedTaps(const ReplaySettings& settings)
    : settings_(settings), order_(settings.is_cubic ? most_rows : 2)
{
    const auto size = static_cast<int64_t>(settings.rows->size());
    require(settings.taps >= 1 && size % settings.taps == 0 && size / settings.taps >= order_,
            "the replay's table has ", size, " values: give ", order_, " or more whole rows of ",
            settings.taps);
    require(settings.rows_a_sample > 0 && settings.rows_a_sample <= 1e6 &&
                settings.first_row >= 0 && settings.first_row <= 1e15,
            "the replay has ", settings.rows_a_sample,
            " rows in a sample: check its rates, and the stream's");
    const double span = settings.tap_spacing * (settings.taps - 1);
    require(settings.tap_spacing > 0 && span <= limits::delay_bins, "the replay's delays span ",
            span, " samples of this stream, and the most is ", limits::delay_bins,
            ": use a slower link, or fewer taps");
    intervals_ = size / settings.taps - order_ + 1;
    for (int d = 0; d < settings.taps; ++d) {
        const DelayFilter& delay = delays_.emplace_back(d * settings.tap_spacing);
        cover(delay.first, delay.last());
    }
}

double ReplayedTaps::place_of(int64_t output) const
{
    return settings_.first_row + static_cast<double>(output) * settings_.rows_a_sample;
}

int ReplayedTaps::begin_run()
{
    const double whole = std::floor(place_of(produced_));
    row_ = static_cast<int64_t>(std::fmod(whole, static_cast<double>(intervals_)));
    const double left = (whole + 1 - place_of(produced_)) / settings_.rows_a_sample;
    int count = static_cast<int>(std::min<double>(left + 2, stream_block));
    while (count > 1 && place_of(produced_ + count - 1) >= whole + 1)
        --count;
    for (int i = 0; i < count; ++i) {
        const auto x = static_cast<float>(place_of(produced_ + i) - whole);
        const float y = 1 - x;
        weights_[0][i] = settings_.is_cubic ? y * y * y / 6 : y;
        weights_[1][i] = settings_.is_cubic ? 2.0F / 3 - x * x * (1 - x / 2) : x;
        weights_[2][i] = 2.0F / 3 - y * y * (1 - y / 2);
        weights_[3][i] = x * x * x / 6;
    }
    return count;
}

const cfloat* ReplayedTaps::filter_of(int64_t row)
{
    Filter& filter = filters_[row % most_rows];
    if (filter.row != row) {
        filter.row = row;
        filter.taps.assign(taps(), cfloat());
        const cfloat* gain = &(*settings_.rows)[row * settings_.taps];
        for (const DelayFilter& delay : delays_) {
            cfloat* const first = &filter.taps[last_delay() - delay.first];
            const cfloat own = *gain++;
            for (size_t j = 0; j < delay.weights.size(); ++j)
                *(first - j) += own * delay.weights[j];
        }
    }
    return filter.taps.data();
}

void ReplayedTaps::make(int count, cfloat* out, cfloat* rows)
{
    std::fill_n(out, count, cfloat());
    for (int j = 0; j < order_; ++j) {
        const cfloat* const filter = filter_of(row_ + j);
        filter_samples(history_.at(produced_ - last_delay()), filter, taps(), filtered_.data(),
                       count);
        apply_gains(filtered_.data(), weights_[j].data(), filtered_.data(), count);
        add_scaled(filtered_.data(), 1, out, count);
        for (ptrdiff_t i = 0; rows != nullptr && i < count; ++i)
            for (int d = 0; d < taps(); ++d)
                rows[i * taps() + d] += weights_[j][i] * filter[taps() - 1 - d];
    }
}

} // namespace gr::otfs::kernel
