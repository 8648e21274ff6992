// SPDX-License-Identifier: GPL-3.0-or-later
// Sends one QPSK frame through three moving paths, and detects it with gr-otfs's kernels.

#include <gnuradio/otfs/kernel/detector.h>
#include <gnuradio/otfs/kernel/zak_transform.h>

#include <cmath>
#include <iostream>
#include <random>

using namespace gr::otfs::kernel;

namespace {

/// r[t] = sum_p gain * exp(2j*pi*doppler*(t - delay)/(M*N)) * s[t - delay], for whole delays.
std::vector<cfloat> propagate(const Frame& frame, const std::vector<Path>& paths,
                              const std::vector<cfloat>& sent)
{
    std::vector<cfloat> received(sent.size());
    for (const Path& path : paths) {
        const int delay = static_cast<int>(path.delay);
        for (int i = delay; i < frame.length(); ++i) {
            const double turns = path.doppler * (i - frame.lead() - delay) / frame.cells();
            received[i] += path.gain * cfloat(std::polar(1.0, 2 * M_PI * turns)) * sent[i - delay];
        }
    }
    return received;
}

} // namespace

int main()
{
    const Frame frame(64, 32, Prefix::rcp, 10);
    const Constellation qpsk = Constellation::named("qpsk");
    const std::vector<Path> paths{{0.7F, 0, 0.0}, {{0, 0.5F}, 3, 2.4}, {-0.5F, 7, -1.7}};
    const float noise_var = 0.01F;

    std::mt19937 random(1);
    std::vector<cfloat> symbols(frame.cells());
    for (cfloat& symbol : symbols) {
        symbol = qpsk.points()[random() % qpsk.points().size()];
    }

    ZakTransform zak(frame);
    std::vector<cfloat> samples(frame.length());
    zak.modulate(symbols.data(), samples.data());

    samples = propagate(frame, paths, samples);
    std::normal_distribution<float> noise(0, std::sqrt(noise_var / 2));
    for (cfloat& sample : samples) {
        sample += cfloat{noise(random), noise(random)};
    }

    std::vector<cfloat> grid(frame.cells());
    zak.demodulate(samples.data(), grid.data());

    ChannelMatrix channel(frame);
    channel.set_paths(paths.data(), paths.size());
    std::vector<cfloat> decisions(frame.cells());
    Detection detection;
    detection.posteriors.decisions = decisions.data();
    make_detector("cross_domain", frame, qpsk)
        ->detect({grid.data(), channel, noise_var}, detection);

    int wrong = 0;
    for (int cell = 0; cell < frame.cells(); ++cell) {
        wrong += std::abs(decisions[cell] - symbols[cell]) > 0.1F ? 1 : 0;
    }
    std::cout << wrong << " of " << frame.cells() << " symbols are wrong\n";
    return wrong == 0 ? 0 : 1;
}
