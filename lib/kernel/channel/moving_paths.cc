// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/channel/moving_paths.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

MovingPaths::MovingPaths(const TrackSettings& settings)
    : settings_(settings), place_(settings.first_point)
{
    const auto size = static_cast<int64_t>(settings.points->size());
    require(settings.paths >= 1 && settings.paths <= limits::paths && size % settings.paths == 0 &&
                size / settings.paths >= 2,
            "the tracks have ", size, " points: give two or more for each of ", settings.paths,
            " paths");
    require(settings.first_point >= 0 && settings.first_point <= 1e12, "the tracks start at point ",
            settings.first_point, ": use 0 or more");
    intervals_ = size / settings.paths - 1;
    set_points_a_sample(settings.points_a_sample);
    double least = 0;
    double most = 0;
    for (const TrackPoint& point : *settings.points) {
        require(std::abs(point.amplitude) <= limits::amplitude && std::abs(point.cycles) <= 1e15 &&
                    std::isfinite(point.delay),
                "a track holds a value that is not finite");
        least = std::min(least, point.delay);
        most = std::max(most, point.delay);
    }
    require(least >= -TrackSettings::most_lead && most <= limits::grid_cells,
            "the paths' delays run from ", least, " to ", most, " samples: keep them within ",
            -TrackSettings::most_lead, " to ", limits::grid_cells);
    // With a sample to spare at each end, for rounding.
    cover(static_cast<int>(std::ceil(least)) - DriftingDelay::half_width - 1,
          static_cast<int>(std::ceil(most)) + DriftingDelay::half_width);
    legs_.resize(settings.paths);
}

void MovingPaths::set_points_a_sample(double points_a_sample)
{
    require(points_a_sample >= 0 && points_a_sample <= 1e6, "the paths pass ", points_a_sample,
            " points of their tracks in a sample: use a lower speed");
    settings_.points_a_sample = points_a_sample;
}

void MovingPaths::exchange(StateArchive& archive)
{
    StreamFilter::exchange(archive);
    archive(settings_.points_a_sample, legs_, segment_first_, segment_end_, place_);
}

TrackPoint MovingPaths::point_at(double place, int path) const
{
    const TrackPoint* const track = settings_.points->data() + path;
    const auto whole = static_cast<int64_t>(place);
    const double share = place - static_cast<double>(whole);
    const TrackPoint& from = track[whole % intervals_ * settings_.paths];
    const TrackPoint& to = (&from)[settings_.paths];
    const int64_t laps = whole / intervals_;
    const double lap_cycles = track[intervals_ * settings_.paths].cycles - track[0].cycles;
    return {from.delay + share * (to.delay - from.delay),
            from.cycles + share * (to.cycles - from.cycles) +
                static_cast<double>(laps) * lap_cycles,
            from.amplitude + share * (to.amplitude - from.amplitude)};
}

void MovingPaths::begin_segment()
{
    int length = stream_block;
    while (length > 1 && length * settings_.points_a_sample > 1)
        length /= 2;
    const double next = place_ + length * settings_.points_a_sample;
    for (int path = 0; path < settings_.paths; ++path) {
        const TrackPoint from = point_at(place_, path);
        const TrackPoint to = point_at(next, path);
        Leg& leg = legs_[path];
        leg.lead = -from.delay;
        leg.slope = (from.delay - to.delay) / length;
        const cdouble step = phasor((to.cycles - from.cycles) / length);
        const double growth = (to.amplitude - from.amplitude) / length;
        cdouble rotation = phasor(from.cycles);
        for (int i = 0; i < length; ++i, rotation *= step)
            leg.gains[i] = cfloat(rotation * (from.amplitude + i * growth));
    }
    place_ = next;
    segment_first_ = produced_;
    segment_end_ = produced_ + length;
}

int MovingPaths::begin_run()
{
    if (produced_ == segment_end_)
        begin_segment();
    return static_cast<int>(segment_end_ - produced_);
}

void MovingPaths::make(int count, cfloat* out, cfloat* rows)
{
    std::fill_n(out, count, cfloat());
    for (const Leg& leg : legs_)
        add_leg(leg, count, out, rows);
}

/// The runs are counted from the segment's start, so that they do not depend on the chunks.
void MovingPaths::add_leg(const Leg& leg, int count, cfloat* out, cfloat* rows)
{
    const int64_t end = produced_ + count;
    const cfloat* const gains = &leg.gains[produced_ - segment_first_];
    for (int64_t start = segment_first_; start < end;) {
        const double lead = leg.lead + leg.slope * static_cast<double>(start - segment_first_);
        const DriftingDelay::Run run = DriftingDelay::run_from(start, lead, leg.slope);
        const int64_t first = std::max(start, produced_);
        start = std::min(run.end, end);
        if (first >= start)
            continue;
        delay_.filter(run, leg.slope, history_, first, static_cast<int>(start - first),
                      &delayed_[first - produced_]);
        const int64_t longest = DriftingDelay::half_width - 1 - run.shift - first_delay();
        for (int64_t n = first; rows != nullptr && n < start; ++n)
            for (int j = 0; j < DriftingDelay::tap_count; ++j)
                rows[(n - produced_) * taps() + longest - j] +=
                    gains[n - produced_] * delay_.weight(run, leg.slope, n, j);
    }
    add_products(delayed_.data(), gains, out, count);
}

} // namespace gr::otfs::kernel
