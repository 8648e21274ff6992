// SPDX-License-Identifier: GPL-3.0-or-later
// Runs each family of kernels on seeded input, with no Python and no scheduler.
//
//   kernel_check write FILE             stores the results
//   kernel_check compare FILE SET...    compares each instruction set's results with the stored
//   ones
//
// Either way, the transform must follow its equation, the codes must correct their noise, the radar
// must find its target, and the link must deliver its packets.
#include "results.h"

#include "kernel/core/resampler.h"

#include <gnuradio/otfs/kernel/burst_shaper.h>
#include <gnuradio/otfs/kernel/code.h>
#include <gnuradio/otfs/kernel/emulator.h>
#include <gnuradio/otfs/kernel/frame_receiver.h>
#include <gnuradio/otfs/kernel/instruction_sets.h>
#include <gnuradio/otfs/kernel/packet_encoder.h>
#include <gnuradio/otfs/kernel/radar.h>
#include <gnuradio/otfs/kernel/synchronizer.h>
#include <gnuradio/otfs/kernel/zak_transform.h>

#include <iostream>

using namespace gr::otfs::kernel;

namespace {

using Samples = std::vector<cfloat>;

// Instruction sets differ in the order of sums, in fused multiply-adds and in reciprocals.
constexpr double one_pass = 1e-4;
constexpr double iterated = 5e-3;

Samples gaussian(SplitMix64& random, size_t count, double variance)
{
    Samples samples(count);
    for (cfloat& sample : samples) {
        const double radius = std::sqrt(-variance * std::log(1 - random.uniform()));
        sample = cfloat(radius * phasor(random.uniform()));
    }
    return samples;
}

std::vector<uint8_t> random_values(SplitMix64& random, size_t count, uint8_t mask)
{
    std::vector<uint8_t> values(count);
    for (uint8_t& value : values)
        value = random.next() & mask;
    return values;
}

Samples modulated(const Frame& frame, const cfloat* data)
{
    Samples grid = frame.pilot_grid();
    frame.place_data(data, grid.data());
    Samples samples(frame.length());
    ZakTransform(frame).modulate(grid.data(), samples.data());
    return samples;
}

/// Random symbols through three paths and noise.
struct Scene {
    static constexpr float noise_var = 0.1F;

    Scene(const Frame& frame, const Constellation& constellation)
        : channel(frame), sent(frame.cells()), grid(frame.cells())
    {
        SplitMix64 random(1);
        const std::vector<Path> paths = {
            {{0.7F, 0.2F}, 0, 1}, {{-0.3F, 0.4F}, 2, -2}, {{0.1F, -0.4F}, 5, 0}};
        Samples data(frame.data_cells());
        const auto bits = random_values(random, data.size() * constellation.bits_per_symbol(), 1);
        constellation.map(bits.data(), data.data(), data.size());
        frame.place_data(data.data(), sent.data());
        Samples received(frame.length());
        apply_paths(frame, paths.data(), paths.size(), modulated(frame, data.data()).data(),
                    received.data());
        const Samples noise = gaussian(random, received.size(), noise_var);
        for (size_t i = 0; i < received.size(); ++i)
            received[i] += noise[i];
        ZakTransform(frame).demodulate(received.data(), grid.data());
        channel.set_paths(paths.data(), paths.size());
    }

    ChannelMatrix channel;
    Samples sent;
    Samples grid;
};

Frame with_pilot(int M, int N, int taps, int row)
{
    return {M, N, Prefix::rcp, taps - 1, {PilotKind::spread, taps, 0, row}};
}

void check_transform(Results& results)
{
    for (const int N : {7, 16, 32}) {
        const Frame frame(21, N, Prefix::rcp, 3);
        SplitMix64 random(2);
        const Samples grid = gaussian(random, frame.cells(), 1);
        const Samples samples = modulated(frame, grid.data());
        for (int t = 0; t < frame.cells(); ++t) {
            const int slot = t / frame.M();
            cdouble sum = 0;
            for (int k = 0; k < N; ++k)
                sum += cdouble(grid[t % frame.M() * N + k]) * phasor(1.0 * slot * k / N);
            require(std::abs(cdouble(samples[frame.lead() + t]) - sum / std::sqrt(N)) < 1e-5,
                    "the transform of ", N, " slots is wrong at sample ", t);
        }
        Samples back(frame.cells());
        ZakTransform(frame).demodulate(samples.data(), back.data());
        results.add("transform, N = " + std::to_string(N), one_pass, back);
    }
}

void check_detector(Results& results, const std::string& name, const std::string& modulation,
                    const Frame& frame, const std::string& title)
{
    const Constellation constellation = Constellation::named(modulation);
    const Scene scene(frame, constellation);
    std::vector<float> llrs(static_cast<size_t>(frame.cells()) * constellation.bits_per_symbol());
    make_detector(name, frame, constellation)
        ->detect({scene.grid.data(), scene.channel, Scene::noise_var}, {{llrs.data()}});
    results.add("detector " + name + ", " + modulation + ", " + title, iterated, llrs);
}

void check_detectors(Results& results)
{
    // Without known rows the band is one ring. With them, each slot is a system of its own.
    const Frame ring(32, 16, Prefix::rcp, 6);
    const Frame slots = with_pilot(40, 12, 7, 10);
    for (const std::string& name : detector_names()) {
        if (name == "ml") {
            check_detector(results, name, "bpsk", Frame(6, 2, Prefix::rcp, 5), "ring");
            continue;
        }
        check_detector(results, name, "qpsk", ring, "ring");
        check_detector(results, name, "qpsk", slots, "slots");
    }
    for (const std::string& modulation : Constellation::names())
        check_detector(results, "lmmse", modulation, slots, "slots");
}

void check_codes(Results& results)
{
    constexpr int k = 600;
    constexpr int n = 1400;
    constexpr float noise_var = 0.2F;
    for (const std::string& name : code_names()) {
        SplitMix64 random(3);
        const auto code = make_code(name, k, n);
        const std::vector<uint8_t> bits = random_values(random, k, 1);
        std::vector<uint8_t> coded(n);
        code->encode(bits.data(), coded.data());
        const Samples noise = gaussian(random, n, 2 * noise_var);
        std::vector<float> llrs(n);
        for (int i = 0; i < n; ++i)
            llrs[i] = 2 * ((coded[i] != 0 ? 1.0F : -1.0F) + noise[i].real()) / noise_var;
        std::vector<uint8_t> decoded(k);
        std::vector<float> extrinsic(n);
        // A decoder may take another way when no soft output is asked for.
        for (float* soft : {static_cast<float*>(nullptr), extrinsic.data()})
            require(code->decode(llrs.data(), decoded.data(), soft) && decoded == bits, "the code ",
                    name, " left errors");
        results.add("code " + name + ", codeword", 0,
                    std::vector<float>(coded.begin(), coded.end()));
        results.add("code " + name + ", extrinsic", iterated, extrinsic);
    }
}

Samples taps_of(const Estimate& estimate)
{
    const ChannelMatrix& channel = estimate.channel;
    Samples taps(static_cast<size_t>(channel.frame().length()) * channel.taps());
    channel.get_taps(taps.data());
    return taps;
}

void check_estimators(Results& results)
{
    const Frame frame = with_pilot(40, 16, 7, 10);
    const Scene scene(frame, Constellation::named("qpsk"));
    const std::vector<float> variances(frame.cells(), 0.05F);
    for (const std::string& name : estimator_names()) {
        const auto estimator = make_estimator(name, frame);
        results.add("estimator " + name, iterated, taps_of(estimator->estimate(scene.grid.data())));
        if (estimator->can_refine())
            results.add(
                "estimator " + name + ", refined", iterated,
                taps_of(estimator->refine(scene.grid.data(), scene.sent.data(), variances.data())));
    }
}

/// Three fading paths at 500 km/h and 4 GHz, with 40 ppm, at 8 MS/s.
Samples through_the_air(const Samples& sent, double noise_var)
{
    constexpr double doppler = 1853 / 8e6;
    EmulatorSettings settings;
    settings.paths = {
        {0.7F, 0, doppler, true}, {0.6F, 2.9, doppler, true}, {0.4F, 13.8, doppler, true}};
    settings.noise_var = noise_var;
    settings.carrier_offset = 0.012;
    settings.clock_offset_ppm = 40;
    Emulator emulator(settings);
    Samples received;
    received.resize(Emulator::most_outputs(sent.size()) + Emulator::most_outputs(0));
    const size_t made = emulator.process(sent.data(), sent.size(), received.data());
    received.resize(made + emulator.flush(&received[made]));
    return received;
}

void check_emulator(Results& results)
{
    SplitMix64 random(4);
    results.add("emulator", one_pass, through_the_air(gaussian(random, 5000, 1), 0.5));
}

void check_radar(Results& results)
{
    constexpr int length = 4096;
    constexpr int delay = 11;
    constexpr double doppler = 4;
    SplitMix64 random(5);
    const Samples sent = gaussian(random, length, 1);
    Samples echo = gaussian(random, length, 0.1);
    for (int t = delay; t < length; ++t)
        echo[t] += sent[t] + cfloat(0.2 * phasor(doppler * t / length)) * sent[t - delay];
    const MapShape shape{32, 8};
    ClutterCanceller(length, shape.max_delay).cancel(sent.data(), echo.data(), echo.data());
    std::vector<float> power(shape.cells());
    RangeDopplerMap(length, shape).compute(sent.data(), echo.data(), power.data());
    CfarDetector detector(shape, {1e-6, 1, true});
    const std::vector<RadarDetection>& found = detector.detect(power.data());
    require(!found.empty() &&
                std::abs(found[0].delay - delay) + std::abs(found[0].doppler - doppler) < 0.3,
            "the radar missed its target");
    results.add("radar", iterated, power);
}

/// To a HackRF's rate and offset, 1 Hz short, and back.
void check_resampler(Results& results)
{
    Samples tone(3001);
    for (size_t t = 0; t < tone.size(); ++t)
        tone[t] = cfloat(phasor(0.21 * static_cast<double>(t)));
    Samples samples = tone;
    for (const Resampler::Settings& settings : {Resampler::Settings{8e6, 15999999, -3e6, 0.6},
                                                Resampler::Settings{15999999, 8e6, 3e6, 0.6}}) {
        Resampler resampler(settings);
        resampler.push(samples.data(), samples.size());
        samples.resize(resampler.ready());
        resampler.pull(samples.data(), samples.size());
    }
    for (size_t t = 50; t < samples.size(); ++t)
        require(std::abs(samples[t] - tone[t]) < 2e-3, "the resampler changed a tone");
    const auto count = static_cast<ptrdiff_t>(samples.size());
    limit_samples(samples.data(), 0.9F, count);
    require(measure_level(samples.data(), 1, count).peak == 0.9F, "the limiter let a peak pass");
    results.add("resampler", one_pass, samples);
}

/// The preset `vehicular` with each code, at Es/N0 = 14 dB.
void check_link(Results& results, const std::string& code)
{
    constexpr uint32_t count = 6;
    LinkSettings settings{with_pilot(256, 16, 17, 111), Mode::named("qpsk", code, "1/2")};
    settings.detector_options = {{"iterations", 2}};
    const LinkFormat link(settings);
    SplitMix64 random(6);
    std::vector<std::vector<uint8_t>> packets;
    Samples sent(size_t{count} * link.burst_samples());
    PacketEncoder encoder(link);
    BurstShaper shaper(link);
    for (uint32_t seq = 0; seq < count; ++seq) {
        const auto& packet = packets.emplace_back(random_values(random, 400, 255));
        require(encoder.frames_for(packet.size()) == 1, "a packet takes more than a frame");
        Samples symbols(link.frame().data_cells());
        encoder.encode(packet.data(), packet.size(), seq, symbols.data());
        shaper.shape(modulated(link.frame(), symbols.data()).data(),
                     sent.data() + size_t{seq} * link.burst_samples());
    }
    results.add("link with " + code + ", samples sent", one_pass, sent);

    const Samples received = through_the_air(sent, 0.005);
    Synchronizer synchronizer(link);
    synchronizer.push(received.data(), received.size());
    synchronizer.finish();
    FrameReceiver receiver(link);
    std::vector<float> snrs_db;
    while (const SyncedFrame* synced = synchronizer.next()) {
        const ReceivedFrame& frame = receiver.receive(synced->symbols.data(), synced->measured);
        require(frame.status == FrameStatus::ok && frame.bytes == packets.at(snrs_db.size()),
                "the link with ", code, " lost packet ", snrs_db.size());
        snrs_db.push_back(static_cast<float>(frame.measured.snr_db()));
    }
    require(snrs_db.size() == count, "the link with ", code, " found ", snrs_db.size(), " of ",
            count, " frames");
    results.add("link with " + code + ", measured Es/N0", iterated, snrs_db);
}

Results run_kernels()
{
    Results results;
    check_transform(results);
    check_detectors(results);
    check_codes(results);
    check_estimators(results);
    check_emulator(results);
    check_radar(results);
    check_resampler(results);
    for (const std::string& code : link_code_names())
        check_link(results, code);
    return results;
}

int run(const std::vector<std::string>& words)
{
    if (words.size() == 2 && words[0] == "write") {
        run_kernels().write(words[1]);
        return 0;
    }
    require(words.size() > 2 && words[0] == "compare",
            "usage: kernel_check write FILE | compare FILE SET...");
    const Results expected = Results::read(words[1]);
    int differences = 0;
    for (size_t i = 2; i < words.size(); ++i) {
        use_instruction_set(words[i]);
        require(active_instruction_set() == words[i], words[i], " did not become active");
        std::cout << words[i] << '\n';
        differences += run_kernels().count_differences(expected);
    }
    std::cout << differences << " results differ\n";
    return differences == 0 ? 0 : 1;
}

} // namespace

int main(int argc, char** argv)
{
    try {
        return run({argv + 1, argv + argc});
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
