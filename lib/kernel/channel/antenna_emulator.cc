// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/channel/antenna_emulator.h>

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {
namespace {

constexpr size_t piece = 4096;

EmulatorSettings wire(uint64_t seed)
{
    EmulatorSettings settings;
    settings.paths = {{1}};
    settings.seed = seed;
    return settings;
}

EmulatorSettings paths_of_pair(const EmulatorSettings& all, double steady_cycles, SplitMix64& seeds)
{
    EmulatorSettings pair;
    pair.paths = all.paths;
    pair.replay = all.replay;
    pair.tracks = all.tracks;
    pair.start_time = all.start_time;
    pair.seed = seeds.next();
    const bool fades = std::any_of(all.paths.begin(), all.paths.end(),
                                   [](const EmulatedPath& path) { return path.fading; });
    // Beside fading, a line of sight has a phase of its own at each pair.
    for (EmulatedPath& path : pair.paths)
        if (!path.fading)
            path.gain *= cfloat(
                phasor(fades ? std::ldexp(static_cast<double>(seeds.next()), -64) : steady_cycles));
    if (pair.paths.empty() && pair.tracks.points) {
        auto points = *pair.tracks.points;
        for (TrackPoint& point : points)
            point.cycles += steady_cycles;
        pair.tracks.points = std::make_shared<const std::vector<TrackPoint>>(std::move(points));
    } else if (pair.replay.rows && steady_cycles != 0) {
        auto rows = *pair.replay.rows;
        for (cfloat& gain : rows)
            gain *= cfloat(phasor(steady_cycles));
        pair.replay.rows = std::make_shared<const std::vector<cfloat>>(std::move(rows));
    }
    return pair;
}

/// Passes a whole piece through one stage, into `out`.
void pass(Emulator& stage, const cfloat* in, size_t count, bool flushes, std::vector<cfloat>& out)
{
    out.resize(Emulator::most_outputs(count) + Emulator::most_outputs(0));
    const size_t made = stage.process(in, count, out.data());
    out.resize(made + (flushes ? stage.flush(out.data() + made) : 0));
}

void mix(const std::vector<float>& matrix, int count, PerAntenna<std::vector<cfloat>>& streams,
         PerAntenna<std::vector<cfloat>>& room)
{
    if (matrix.empty())
        return;
    const size_t length = streams[0].size();
    for (int row = 0; row < count; ++row) {
        room[row].assign(length, cfloat());
        for (int column = 0; column < count; ++column)
            add_filtered(streams[column].data(), &matrix[row * count + column], 1, room[row].data(),
                         static_cast<ptrdiff_t>(length));
    }
    streams.swap(room);
}

} // namespace

AntennaEmulator::AntennaEmulator(AntennaSettings antennas) : antennas_(std::move(antennas))
{
    for (const auto& [count, mixing] : {std::tie(antennas_.tx, antennas_.tx_mixing),
                                        std::tie(antennas_.rx, antennas_.rx_mixing)}) {
        check_antennas(count);
        require(mixing.empty() || mixing.size() == static_cast<size_t>(count) * count,
                "a mixing matrix has ", mixing.size(), " entries: give ", count * count);
    }
}

AntennaEmulator::AntennaEmulator(const EmulatorSettings& settings, AntennaSettings antennas)
    : AntennaEmulator(std::move(antennas))
{
    const auto add = [this](const EmulatorSettings& own) {
        stages_.push_back(std::make_unique<Emulator>(own));
    };
    if (antennas_.tx * antennas_.rx == 1) {
        add(settings);
        return;
    }
    SplitMix64 seeds(settings.seed);
    EmulatorSettings amplifier = wire(0);
    amplifier.amplifier = settings.amplifier;
    for (int t = 0; t < antennas_.tx; ++t)
        add(amplifier);
    for (int r = 0; r < antennas_.rx; ++r)
        for (int t = 0; t < antennas_.tx; ++t)
            add(paths_of_pair(settings, -1.0 * r * t / antennas_.rx, seeds));

    EmulatorSettings oscillator = wire(settings.seed);
    oscillator.clock_offset_ppm = settings.clock_offset_ppm;
    oscillator.carrier_offset = settings.carrier_offset;
    oscillator.carrier_drift = settings.carrier_drift;
    oscillator.interferers = settings.interferers;
    oscillator.front_end.phase_noise_rad = settings.front_end.phase_noise_rad;
    for (int r = 0; r < antennas_.rx; ++r)
        add(oscillator);
    for (int r = 0; r < antennas_.rx; ++r) {
        EmulatorSettings front_end = wire(seeds.next());
        front_end.noise_var = settings.noise_var;
        front_end.front_end = settings.front_end;
        front_end.front_end.phase_noise_rad = 0;
        add(front_end);
    }
}

AntennaEmulator::~AntennaEmulator() = default;

int AntennaEmulator::first_of(Stage stage) const
{
    const int paths_end = antennas_.tx * (1 + antennas_.rx);
    const std::array firsts = {0, antennas_.tx, paths_end, paths_end + antennas_.rx};
    return firsts.at(static_cast<size_t>(stage));
}

template <class Visit>
void AntennaEmulator::for_each(Stage stage, Visit visit)
{
    if (Emulator* const only = single())
        return visit(*only);
    const int count = stage == Stage::paths ? antennas_.rx * antennas_.tx : antennas_.rx;
    for (int index = 0; index < count; ++index)
        visit(*stages_[first_of(stage) + index]);
}

/// Emulators of one stage have the same delays, and so give as many outputs.
size_t AntennaEmulator::run(const PerAntenna<const cfloat*>& in, size_t count, bool flushes,
                            const PerAntenna<cfloat*>& out)
{
    for (int t = 0; t < antennas_.tx; ++t)
        pass(*stages_[t], in[t], count, flushes, before_[t]);
    mix(antennas_.tx_mixing, antennas_.tx, before_, after_);
    constexpr float unit = 1;
    for (int r = 0; r < antennas_.rx; ++r) {
        for (int t = 0; t < antennas_.tx; ++t) {
            pass(*stages_[first_of(Stage::paths) + r * antennas_.tx + t], before_[t].data(),
                 before_[t].size(), flushes, t == 0 ? after_[r] : pair_);
            require(after_[r].size() == after_[0].size() &&
                        (t == 0 || pair_.size() == after_[r].size()),
                    "the antennas' channels are out of step: make a new emulator");
            if (t > 0)
                add_filtered(pair_.data(), &unit, 1, after_[r].data(),
                             static_cast<ptrdiff_t>(pair_.size()));
        }
    }
    mix(antennas_.rx_mixing, antennas_.rx, after_, before_);
    for (int r = 0; r < antennas_.rx; ++r) {
        pass(*stages_[first_of(Stage::oscillator) + r], after_[r].data(), after_[r].size(), flushes,
             pair_);
        pass(*stages_[first_of(Stage::front_end) + r], pair_.data(), pair_.size(), flushes,
             after_[r]);
        std::copy(after_[r].begin(), after_[r].end(), out[r]);
    }
    return after_[0].size();
}

size_t AntennaEmulator::process(const PerAntenna<const cfloat*>& in, size_t count,
                                const PerAntenna<cfloat*>& out, std::vector<cfloat>* true_channel)
{
    if (Emulator* const only = single())
        return only->process(in[0], count, out[0], true_channel);
    require(true_channel == nullptr,
            "the true channel is that of one pair of antennas: use one at each end to get it");
    size_t made = 0;
    for (size_t first = 0; first < count; first += piece) {
        PerAntenna<const cfloat*> from{};
        PerAntenna<cfloat*> to{};
        for (int t = 0; t < antennas_.tx; ++t)
            from[t] = in[t] + first;
        for (int r = 0; r < antennas_.rx; ++r)
            to[r] = out[r] + made;
        made += run(from, std::min(piece, count - first), false, to);
    }
    return made;
}

size_t AntennaEmulator::flush(const PerAntenna<cfloat*>& out, std::vector<cfloat>* true_channel)
{
    Emulator* const only = single();
    return only != nullptr ? only->flush(out[0], true_channel) : run({}, 0, true, out);
}

void AntennaEmulator::set_noise_var(double noise_var)
{
    for_each(Stage::front_end, [=](Emulator& stage) { stage.set_noise_var(noise_var); });
}

void AntennaEmulator::set_carrier_offset(double carrier_offset)
{
    for_each(Stage::oscillator, [=](Emulator& stage) { stage.set_carrier_offset(carrier_offset); });
}

void AntennaEmulator::set_dopplers(const std::vector<double>& dopplers)
{
    for_each(Stage::paths, [&](Emulator& stage) { stage.set_dopplers(dopplers); });
}

void AntennaEmulator::set_points_a_sample(double points_a_sample)
{
    for_each(Stage::paths, [=](Emulator& stage) { stage.set_points_a_sample(points_a_sample); });
}

std::vector<std::string> AntennaEmulator::save() const
{
    std::vector<std::string> saved;
    saved.reserve(stages_.size());
    for (const auto& stage : stages_)
        saved.push_back(stage->save());
    return saved;
}

std::unique_ptr<AntennaEmulator> AntennaEmulator::restore(const std::vector<std::string>& saved,
                                                          AntennaSettings antennas)
{
    std::unique_ptr<AntennaEmulator> emulator(new AntennaEmulator(std::move(antennas)));
    const AntennaSettings& own = emulator->antennas_;
    const size_t count = own.tx * own.rx == 1 ? 1 : emulator->first_of(Stage::front_end) + own.rx;
    require(saved.size() == count, "the saved emulator is damaged: save it again");
    for (const std::string& stage : saved)
        emulator->stages_.push_back(Emulator::restore(stage));
    return emulator;
}

} // namespace gr::otfs::kernel
