// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/channel/channel_matrix.h>
#include <gnuradio/otfs/kernel/channel/emulator.h>

#include "kernel/channel/amplifier.h"
#include "kernel/channel/clock_offset.h"
#include "kernel/channel/front_end.h"
#include "kernel/channel/interferer.h"
#include "kernel/channel/moving_paths.h"
#include "kernel/channel/multipath.h"
#include "kernel/channel/random_streams.h"
#include "kernel/channel/replayed_taps.h"
#include "kernel/core/simd/vector_ops.h"

#include <boost/crc.hpp>

#include <optional>

namespace gr::otfs::kernel {

/// The inputs that pass at a time: few enough to stay in the first cache through all the stages.
constexpr size_t piece = 1024;

namespace {

/// Of what save() writes, which is what every exchange() below it lists. Version 2 adds the
/// amplifier. Version 3 adds one-sided spectra, the carrier's drift, the replay and the tracks.
constexpr uint32_t newest_version = 3;

/// The oldest that can hold these settings.
uint32_t version_for(const EmulatorSettings& settings)
{
    const auto is_one_sided = [](const EmulatedPath& path) { return path.one_sided; };
    if (settings.carrier_drift != 0 || settings.replay.rows || settings.tracks.points ||
        std::any_of(settings.paths.begin(), settings.paths.end(), is_one_sided))
        return 3;
    return settings.amplifier.saturation != 0 ? 2 : 1;
}

uint32_t checksum_of(std::string_view bytes)
{
    boost::crc_32_type crc;
    crc.process_bytes(bytes.data(), bytes.size());
    return crc.checksum();
}

template <class Value>
void exchange(StateArchive& archive, std::shared_ptr<const std::vector<Value>>& shared)
{
    std::vector<Value> values;
    if (shared)
        values = *shared;
    archive(values);
    if (archive.reads() && !values.empty())
        shared = std::make_shared<const std::vector<Value>>(std::move(values));
}

void exchange(StateArchive& archive, InterfererSettings& interferer)
{
    archive(interferer.gain, interferer.bandwidth, interferer.frequencies, interferer.burst,
            interferer.duty);
    exchange(archive, interferer.recording);
}

void exchange(StateArchive& archive, EmulatorSettings& settings, uint32_t version)
{
    archive.list(settings.paths, [&](EmulatedPath& path) {
        archive(path.gain, path.delay, path.doppler, path.fading);
    });
    archive(settings.noise_var, settings.carrier_offset, settings.clock_offset_ppm,
            settings.start_time, settings.seed);
    FrontEndSettings& front = settings.front_end;
    archive(front.phase_noise_rad, front.image, front.dc, front.full_scale, front.bits);
    archive.list(front.spurs, [&](auto& spur) { archive(spur.first, spur.second); });
    archive.list(settings.interferers, [&](InterfererSettings& one) { exchange(archive, one); });
    if (version >= 2)
        archive(settings.amplifier.saturation, settings.amplifier.smoothness);
    if (version < 3)
        return;
    for (EmulatedPath& path : settings.paths)
        archive(path.one_sided);
    ReplaySettings& replay = settings.replay;
    archive(settings.carrier_drift, replay.taps, replay.tap_spacing, replay.rows_a_sample,
            replay.first_row, replay.is_cubic);
    exchange(archive, replay.rows);
    TrackSettings& tracks = settings.tracks;
    archive(tracks.paths, tracks.points_a_sample, tracks.first_point);
    exchange(archive, tracks.points);
}

} // namespace

struct Emulator::State {
    explicit State(const EmulatorSettings& settings)
        : first_settings(settings), noise(SplitMix64(~settings.seed).next()),
          front_end(settings.front_end)
    {
        require(!settings.replay.rows || settings.paths.empty(),
                "there are both paths and a replay: give one");
        if (settings.replay.rows)
            filters.push_back(&replay.emplace(settings.replay));
        else if (!settings.paths.empty() || !settings.tracks.points)
            filters.push_back(&multipath.emplace(settings));
        if (settings.tracks.points)
            filters.push_back(&tracks.emplace(settings.tracks));
        if (settings.carrier_drift != 0)
            carrier_drift.emplace(settings.carrier_drift);
        if (settings.amplifier.saturation != 0)
            amplifier.emplace(settings.amplifier);
        if (settings.front_end.phase_noise_rad != 0)
            phase_noise.emplace(settings.front_end.phase_noise_rad,
                                SplitMix64(~settings.seed ^ (uint64_t{1} << 62)).next());
        SplitMix64 seeds(~settings.seed ^ (uint64_t{1} << 61));
        for (const InterfererSettings& interferer : settings.interferers)
            interferers.emplace_back(interferer, seeds.next());
    }

    /// Passes up to a piece of `in`, or flushes when it is null.
    size_t run(const cfloat* in, size_t count, cfloat* out, std::vector<cfloat>* true_channel);
    size_t propagate(const cfloat* in, size_t count, bool flushes, cfloat* out,
                     std::vector<cfloat>* true_channel);
    void rotate(BlockStream& phasors, cfloat* samples, ptrdiff_t count, cfloat* true_channel);
    void add_noise(cfloat* samples, ptrdiff_t count);
    void exchange(StateArchive& archive);
    int taps() const { return filters.front()->taps(); }

    EmulatorSettings first_settings;
    std::optional<Amplifier> amplifier;
    std::optional<Multipath> multipath;
    std::optional<ReplayedTaps> replay;
    std::optional<MovingPaths> tracks;
    /// Those of the three that there are.
    std::vector<StreamFilter*> filters;
    std::optional<ClockOffset> clock;
    /// Absent until there has been an offset.
    std::optional<Oscillator> carrier;
    std::optional<Chirp> carrier_drift;
    std::vector<Interferer> interferers;
    std::optional<PhaseNoise> phase_noise;
    GaussianNoise noise;
    FrontEnd front_end;
    double noise_var = 0;
    std::array<cfloat, piece> amplified{};
    std::array<cfloat, Emulator::most_outputs(piece)> faded{};
};

/// The filters hold a copy of their input, so each can write where the one before it has.
size_t Emulator::State::propagate(const cfloat* in, size_t count, bool flushes, cfloat* out,
                                  std::vector<cfloat>* true_channel)
{
    cfloat* const target = clock ? faded.data() : out;
    for (StreamFilter* filter : filters) {
        count = filter->process(in, count, target, true_channel);
        if (flushes)
            count += filter->flush(target + count, true_channel);
        in = target;
    }
    if (!clock)
        return count;
    count = clock->process(faded.data(), count, out);
    return flushes ? count + clock->flush(out + count) : count;
}

size_t Emulator::State::run(const cfloat* in, size_t count, cfloat* out,
                            std::vector<cfloat>* true_channel)
{
    require(true_channel == nullptr || !clock,
            "no fixed taps describe a clock offset: set it to 0 to get the true channel");
    require(true_channel == nullptr || filters.size() == 1,
            "no fixed taps describe a replay with a drift: leave that out to get the true channel");
    require(true_channel == nullptr || taps() <= limits::taps, "the true channel spans ", taps(),
            " taps: use delays that fit ", limits::taps);
    const bool flushes = in == nullptr;
    if (amplifier && !flushes)
        amplifier->apply(in, count, amplified.data());
    const size_t written =
        propagate(amplifier || flushes ? amplified.data() : in, count, flushes, out, true_channel);
    const auto made = static_cast<ptrdiff_t>(written);
    cfloat* const gains = true_channel == nullptr
                              ? nullptr
                              : true_channel->data() + true_channel->size() - made * taps();
    if (carrier)
        rotate(*carrier, out, made, gains);
    if (carrier_drift)
        rotate(*carrier_drift, out, made, gains);
    // The offsets are the sender's, but the phase noise is the receiver's, and acts on all it
    // hears.
    for (Interferer& interferer : interferers)
        interferer.add_to(out, made);
    if (phase_noise)
        rotate(*phase_noise, out, made, gains);
    add_noise(out, made);
    front_end.apply(out, made);
    return written;
}

void Emulator::State::rotate(BlockStream& phasors, cfloat* samples, ptrdiff_t count,
                             cfloat* true_channel)
{
    const int taps = this->taps();
    phasors.draw(count, [&](const cfloat* values, ptrdiff_t done, ptrdiff_t run) {
        multiply_samples(samples + done, values, 1, samples + done, run);
        for (ptrdiff_t i = 0; true_channel != nullptr && i < run; ++i)
            for (int d = 0; d < taps; ++d)
                true_channel[(done + i) * taps + d] *= values[i];
    });
}

void Emulator::State::add_noise(cfloat* samples, ptrdiff_t count)
{
    if (noise_var == 0)
        return;
    const auto deviation = static_cast<float>(std::sqrt(noise_var));
    noise.draw(count, [&](const cfloat* values, ptrdiff_t done, ptrdiff_t run) {
        add_filtered(values, &deviation, 1, samples + done, run);
    });
}

void Emulator::State::exchange(StateArchive& archive)
{
    bool has_carrier = carrier.has_value();
    archive(has_carrier, noise_var);
    if (has_carrier && !carrier)
        carrier.emplace(0);
    for (StreamFilter* filter : filters)
        filter->exchange(archive);
    if (clock)
        clock->exchange(archive);
    if (carrier)
        carrier->exchange(archive);
    if (carrier_drift)
        carrier_drift->exchange(archive);
    for (Interferer& interferer : interferers)
        interferer.exchange(archive);
    if (phase_noise)
        phase_noise->exchange(archive);
    noise.exchange(archive);
    front_end.exchange(archive);
}

Emulator::Emulator(const EmulatorSettings& settings) : state_(std::make_unique<State>(settings))
{
    require(std::abs(settings.clock_offset_ppm) <= 1e4, "clock_offset_ppm is ",
            settings.clock_offset_ppm, ": use -10000 to 10000");
    require(std::abs(settings.carrier_drift) <= 1e-3, "the carrier offset grows by ",
            settings.carrier_drift, " of the sample rate in a sample: use 0.001 or less");
    if (settings.clock_offset_ppm != 0)
        state_->clock.emplace(settings.clock_offset_ppm);
    set_noise_var(settings.noise_var);
    set_carrier_offset(settings.carrier_offset);
}

Emulator::~Emulator() = default;

int Emulator::first_delay() const
{
    return state_->filters.front()->first_delay();
}

int Emulator::taps() const
{
    return state_->taps();
}

bool Emulator::has_true_channel() const
{
    return !state_->clock && state_->filters.size() == 1 && taps() <= limits::taps;
}

size_t Emulator::process(const cfloat* in, size_t count, cfloat* out,
                         std::vector<cfloat>* true_channel)
{
    size_t made = 0;
    for (size_t first = 0; first < count; first += piece)
        made += state_->run(in + first, std::min(piece, count - first), out + made, true_channel);
    return made;
}

size_t Emulator::flush(cfloat* out, std::vector<cfloat>* true_channel)
{
    return state_->run(nullptr, 0, out, true_channel);
}

double Emulator::noise_var() const
{
    return state_->noise_var;
}

void Emulator::set_noise_var(double noise_var)
{
    require(noise_var >= 0 && noise_var <= 1e30, "noise_var is ", noise_var,
            ": use a finite variance of 0 or more");
    state_->noise_var = noise_var;
}

void Emulator::set_carrier_offset(double carrier_offset)
{
    require(std::abs(carrier_offset) <= 0.5, "the carrier offset is ", carrier_offset,
            " times the sample rate: keep it within half the sample rate");
    std::optional<Oscillator>& carrier = state_->carrier;
    if (carrier)
        carrier->set_frequency(carrier_offset);
    else if (carrier_offset != 0)
        carrier.emplace(carrier_offset);
}

void Emulator::set_dopplers(const std::vector<double>& dopplers)
{
    std::optional<Multipath>& multipath = state_->multipath;
    if (!multipath)
        throw std::invalid_argument("a replay or a track has no Dopplers to set: give paths");
    multipath->set_dopplers(dopplers);
}

void Emulator::set_points_a_sample(double points_a_sample)
{
    std::optional<MovingPaths>& tracks = state_->tracks;
    if (!tracks)
        throw std::invalid_argument("the emulator has no tracks: give it some");
    tracks->set_points_a_sample(points_a_sample);
}

std::string Emulator::save() const
{
    uint32_t version = version_for(state_->first_settings);
    StateArchive body;
    exchange(body, state_->first_settings, version);
    state_->exchange(body);
    StateArchive head;
    uint32_t checksum = checksum_of(body.written());
    head(version, checksum);
    return head.written() + body.written();
}

std::unique_ptr<Emulator> Emulator::restore(const std::string& saved)
{
    StateArchive archive(saved);
    uint32_t version = 0;
    uint32_t checksum = 0;
    archive(version, checksum);
    require(version >= 1 && version <= newest_version, "the emulator was saved in version ",
            version, " of its format, and the newest known here is ", newest_version,
            ": update gr-otfs");
    require(checksum == checksum_of(std::string_view(saved).substr(2 * sizeof(uint32_t))),
            "the saved emulator is damaged: save it again");
    EmulatorSettings settings;
    exchange(archive, settings, version);
    auto emulator = std::make_unique<Emulator>(settings);
    emulator->state_->exchange(archive);
    return emulator;
}

void apply_paths(const Frame& frame, const Path* paths, size_t count, const cfloat* in, cfloat* out)
{
    check_paths(frame, paths, count);
    EmulatorSettings settings;
    settings.start_time = -frame.lead();
    for (const Path* path = paths; path != paths + count; ++path)
        settings.paths.push_back({path->gain, path->delay, path->doppler / frame.cells()});
    Multipath multipath(settings);
    const size_t made = multipath.process(in, frame.length(), out, nullptr);
    multipath.flush(out + made, nullptr);
}

void apply_taps(const Frame& frame, const cfloat* gains, int first_delay, int taps,
                const cfloat* in, cfloat* out)
{
    for (int64_t i = 0; i < frame.length(); ++i) {
        const int64_t latest = i - first_delay;
        cfloat sum;
        for (int64_t d = std::max<int64_t>(0, latest + 1 - frame.length()); d < taps && d <= latest;
             ++d)
            sum += gains[i * taps + d] * in[latest - d];
        out[i] = sum;
    }
}

} // namespace gr::otfs::kernel
