// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/channel/channel_matrix.h>
#include <gnuradio/otfs/kernel/channel/emulator.h>

#include "kernel/channel/clock_offset.h"
#include "kernel/channel/front_end.h"
#include "kernel/channel/interferer.h"
#include "kernel/channel/multipath.h"
#include "kernel/channel/random_streams.h"
#include "kernel/core/simd/vector_ops.h"

#include <optional>

namespace gr::otfs::kernel {

/// The inputs that pass at a time: few enough to stay in the first cache through all the stages.
constexpr size_t piece = 1024;

struct Emulator::State {
    explicit State(const EmulatorSettings& settings)
        : multipath(settings), noise(SplitMix64(~settings.seed).next()),
          front_end(settings.front_end)
    {
        if (settings.front_end.phase_noise_rad != 0)
            phase_noise.emplace(settings.front_end.phase_noise_rad,
                                SplitMix64(~settings.seed ^ (uint64_t{1} << 62)).next());
        SplitMix64 seeds(~settings.seed ^ (uint64_t{1} << 61));
        for (const InterfererSettings& interferer : settings.interferers)
            interferers.emplace_back(interferer, seeds.next());
    }

    /// Passes up to a piece of `in`, or flushes when it is null.
    size_t run(const cfloat* in, size_t count, cfloat* out, std::vector<cfloat>* true_channel);
    void rotate(BlockStream& phasors, cfloat* samples, ptrdiff_t count, cfloat* true_channel);
    void add_noise(cfloat* samples, ptrdiff_t count);

    Multipath multipath;
    std::optional<ClockOffset> clock;
    /// Absent until there has been an offset.
    std::optional<Oscillator> carrier;
    std::vector<Interferer> interferers;
    std::optional<PhaseNoise> phase_noise;
    GaussianNoise noise;
    FrontEnd front_end;
    double noise_var = 0;
    std::array<cfloat, Emulator::most_outputs(piece)> faded{};
};

size_t Emulator::State::run(const cfloat* in, size_t count, cfloat* out,
                            std::vector<cfloat>* true_channel)
{
    require(true_channel == nullptr || !clock,
            "no fixed taps describe a clock offset: set it to 0 to get the true channel");
    require(true_channel == nullptr || multipath.taps() <= limits::taps, "the true channel spans ",
            multipath.taps(), " taps: use delays that fit ", limits::taps);
    cfloat* const target = clock ? faded.data() : out;
    size_t written = in != nullptr ? multipath.process(in, count, target, true_channel)
                                   : multipath.flush(target, true_channel);
    if (clock) {
        written = clock->process(faded.data(), written, out);
        if (in == nullptr)
            written += clock->flush(out + written);
    }
    const auto made = static_cast<ptrdiff_t>(written);
    cfloat* const gains = true_channel == nullptr ? nullptr
                                                  : true_channel->data() + true_channel->size() -
                                                        made * multipath.taps();
    if (carrier)
        rotate(*carrier, out, made, gains);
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
    const int taps = multipath.taps();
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

Emulator::Emulator(const EmulatorSettings& settings) : state_(std::make_unique<State>(settings))
{
    require(std::abs(settings.clock_offset_ppm) <= 1e4, "clock_offset_ppm is ",
            settings.clock_offset_ppm, ": use -10000 to 10000");
    if (settings.clock_offset_ppm != 0)
        state_->clock.emplace(settings.clock_offset_ppm);
    set_noise_var(settings.noise_var);
    set_carrier_offset(settings.carrier_offset);
}

Emulator::~Emulator() = default;

int Emulator::first_delay() const
{
    return state_->multipath.first_delay();
}

int Emulator::taps() const
{
    return state_->multipath.taps();
}

bool Emulator::has_true_channel() const
{
    return !state_->clock && taps() <= limits::taps;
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
    state_->multipath.set_dopplers(dopplers);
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
