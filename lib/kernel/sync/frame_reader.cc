// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/frame_reader.h"

namespace gr::otfs::kernel {
namespace {

/// Raw frames wait in queues, which more would make too large.
constexpr int most_raw_samples_per_symbol = 4;

} // namespace

cfloat FrameReader::DcTracker::update(const Moments& frame, int symbols)
{
    const double scatter = (frame.mean_square - std::norm(frame.mean)) / symbols;
    // The mean of BPSK is real, and passes this by chance in one frame of 100,000.
    const bool moved = std::norm(frame.mean - dc_) > 20 * scatter;
    weight_ = moved ? 1 : std::min(weight_ + 1, 32.0);
    dc_ += (frame.mean - dc_) / weight_;
    return cfloat(dc_);
}

FrameReader::FrameReader(const LinkFormat& link, int antennas, bool suppresses)
    : format_(link), length_(link.frame().length()), filter_(link),
      stretched_(StretchedFilter::make(link, link.receiver()))
{
    for (int antenna = 0; antenna < antennas; ++antenna)
        antennas_.emplace_back(link.frame());
    if (suppresses)
        suppressor_.emplace(link.frame());
}

/// If time is stretched as this CFO says.
double FrameReader::frame_start(int64_t window_sample, double cfo) const
{
    const int64_t offset = format_.frame_offset() - format_.frame().pilot().first_delay;
    const double slowing = stretched_ ? stretched_->slowing(cfo) : 1;
    return static_cast<double>(window_sample) +
           static_cast<double>(offset * format_.samples_per_symbol()) * slowing;
}

int64_t FrameReader::end_of(const Lock& lock) const
{
    int64_t latest = 0;
    for (const Lock::Antenna& antenna : lock.antennas)
        latest = std::max(latest, antenna.delay);
    const double slowest = std::min(lock.frequency, 0.0);
    return std::llround(frame_start(lock.window_sample + latest, slowest)) +
           (stretched_ ? stretched_->samples_for(length_, slowest) : filter_.raw_samples());
}

RawFrame FrameReader::cut(const PerAntenna<const SampleHistory*>& histories, const Lock& lock,
                          SyncedFrame& frame)
{
    const int64_t sps = format_.samples_per_symbol();
    RawFrame raw{{}, lock.frequency};
    for (size_t index = 0; index < antennas_.size(); ++index) {
        const Lock::Antenna& placed = lock.antennas[index];
        const cfloat* const samples =
            histories[index]->at(std::llround(frame_start(lock.window_sample + placed.delay, 0)));
        const Moments level = moments(samples + AirFormat::pulse_half_span * sps, length_ * sps);
        raw.antennas[index] = {samples, antennas_[index].dc.update(level, length_), placed.weight};
        if (index == 0)
            frame.level = std::max(level.mean_square - std::norm(level.mean), 0.0);
    }
    return raw;
}

/// Sound that has passed a mixer, as in an SSB radio, has a CFO without any stretch. The pilots
/// tell: with the wrong one, they drift from slot to slot.
void FrameReader::filter_in_sound(const PerAntenna<const SampleHistory*>& histories,
                                  const Lock& lock, const RawFrame& raw, SyncedFrame& frame)
{
    filter_.begin(raw, frame);
    const auto attempt = [&](double cfo) {
        double coherence = 0;
        for (int index = 0; index < frame.measured.antennas; ++index) {
            const double start = frame_start(lock.window_sample + lock.antennas[index].delay, cfo);
            const double whole = std::floor(start);
            cfloat* const symbols = filter_.symbols_of(index, frame);
            stretched_->filter(histories[index]->at(std::llround(whole)), start - whole, cfo,
                               raw.antennas[index].dc, lock.frequency, symbols, length_);
            coherence += lock.antennas[index].weight * filter_.coherence(symbols);
        }
        return coherence;
    };
    constexpr double clearly = 1.1;
    const double unstretched = attempt(0);
    if (unstretched > clearly * attempt(lock.frequency))
        attempt(0);
}

void FrameReader::suppress(SyncedFrame& frame)
{
    for (int index = 0; index < frame.measured.antennas; ++index) {
        cfloat* const symbols = filter_.symbols_of(index, frame);
        if (!suppressor_->suppress(symbols, Evidence::certain))
            continue;
        jammed_.add(suppressor_->jamming(),
                    format_.burst_samples() / static_cast<double>(antennas_.size()));
        if (frame.received.empty())
            frame.received = frame.symbols;
        std::copy_n(suppressor_->blanked(), length_, symbols);
        filter_.normalize(index, frame);
    }
}

void FrameReader::read(const PerAntenna<const SampleHistory*>& histories, const Lock& lock,
                       bool may_stay_raw, SyncedFrame& frame)
{
    frame.measured.antennas = static_cast<int>(antennas_.size());
    frame.received.clear();
    frame.raw.reset();
    const RawFrame raw = cut(histories, lock, frame);
    bool stays_raw = may_stay_raw && !stretched_ && !suppressor_ &&
                     format_.samples_per_symbol() <= most_raw_samples_per_symbol;
    for (Antenna& antenna : antennas_) {
        antenna.is_watched = antenna.tones.watches_next_frame();
        stays_raw = stays_raw && !antenna.is_watched;
    }
    if (stays_raw) {
        frame.raw = raw;
        return;
    }

    if (stretched_)
        filter_in_sound(histories, lock, raw, frame);
    else
        filter_.filter(raw, frame);
    for (int index = 0; index < frame.measured.antennas; ++index) {
        Antenna& antenna = antennas_[index];
        filter_.normalize(index, frame);
        if (antenna.is_watched && antenna.tones.cancel(filter_.symbols_of(index, frame)) > 0)
            filter_.normalize(index, frame);
    }
    filter_.centre(raw, frame);
    if (suppressor_)
        suppress(frame);
}

} // namespace gr::otfs::kernel
