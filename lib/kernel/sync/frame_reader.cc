// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/frame_reader.h"

namespace gr::otfs::kernel {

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
      stretched_(StretchedFilter::make(link, link.receiver())), centre_(link.frame())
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
           (stretched_ ? stretched_->samples_for(length_, slowest) : filter_.samples_for(length_));
}

/// Sound that has passed a mixer, as in an SSB radio, has a CFO without any stretch. The pilots
/// tell: with the wrong one, they drift from slot to slot.
void FrameReader::filter_in_sound(const Lock& lock)
{
    const auto attempt = [&](double cfo) {
        double coherence = 0;
        for (size_t index = 0; index < antennas_.size(); ++index) {
            const Antenna& antenna = antennas_[index];
            const double start = frame_start(antenna.window_sample, cfo);
            const double whole = std::floor(start);
            stretched_->filter(antenna.history->at(std::llround(whole)), start - whole, cfo,
                               antenna.offset, lock.frequency, antenna.symbols, length_);
            coherence += lock.antennas[index].weight * centre_.coherence(antenna.symbols);
        }
        return coherence;
    };
    constexpr double clearly = 1.1;
    const double unstretched = attempt(0);
    if (unstretched > clearly * attempt(lock.frequency))
        attempt(0);
}

void FrameReader::normalize(Antenna& antenna) const
{
    const double power = moments(antenna.symbols, length_).mean_square;
    const auto gain = static_cast<float>(power > 1e-35 ? 1 / std::sqrt(power) : 0);
    scale_samples(antenna.symbols, gain, antenna.symbols, length_);
    antenna.amplitude *= std::sqrt(power);
}

void FrameReader::suppress(SyncedFrame& frame)
{
    for (Antenna& antenna : antennas_) {
        if (!suppressor_->suppress(antenna.symbols, Evidence::certain))
            continue;
        jammed_.add(suppressor_->jamming(),
                    format_.burst_samples() / static_cast<double>(antennas_.size()));
        if (frame.received.empty())
            frame.received = frame.symbols;
        std::copy_n(suppressor_->blanked(), length_, antenna.symbols);
        normalize(antenna);
    }
}

double FrameReader::read(const PerAntenna<const SampleHistory*>& histories, const Lock& lock,
                         SyncedFrame& frame)
{
    const int64_t sps = format_.samples_per_symbol();
    frame.symbols.resize(antennas_.size() * length_);
    frame.measured.antennas = static_cast<int>(antennas_.size());
    for (size_t index = 0; index < antennas_.size(); ++index) {
        Antenna& antenna = antennas_[index];
        antenna.history = histories[index];
        antenna.window_sample = lock.window_sample + lock.antennas[index].delay;
        antenna.symbols = &frame.symbols[index * length_];
        antenna.amplitude = 1;
        const cfloat* const samples =
            antenna.history->at(std::llround(frame_start(antenna.window_sample, 0)));
        const Moments raw = moments(samples + AirFormat::pulse_half_span * sps, length_ * sps);
        antenna.offset = antenna.dc.update(raw, length_);
        if (index == 0)
            frame.level = std::max(raw.mean_square - std::norm(raw.mean), 0.0);
        if (!stretched_)
            filter_.filter(samples, antenna.offset, lock.frequency, antenna.symbols, length_);
    }
    if (stretched_)
        filter_in_sound(lock);

    PerAntenna<DopplerCentre::Input> inputs;
    for (size_t index = 0; index < antennas_.size(); ++index) {
        Antenna& antenna = antennas_[index];
        normalize(antenna);
        if (antenna.tones.cancel(antenna.symbols) > 0)
            normalize(antenna);
        inputs[index] = {antenna.symbols, lock.antennas[index].weight};
    }
    const double cycles = centre_.find(inputs).front();
    const double shift = cycles / format_.frame().pilot_interval();
    if (shift != 0)
        for (const Antenna& antenna : antennas_)
            rotate_samples(antenna.symbols, 0, -shift, length_);
    frame.received.clear();
    if (suppressor_)
        suppress(frame);
    frame.scale = phasor(lock.frequency * AirFormat::pulse_half_span) * antennas_[0].amplitude;
    frame.measured.cfo_hz = (lock.frequency + shift) * format_.symbol_rate_hz();
    return cycles;
}

} // namespace gr::otfs::kernel
