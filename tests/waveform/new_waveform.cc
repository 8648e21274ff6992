// SPDX-License-Identifier: GPL-3.0-or-later
// Defines a waveform that the library lacks, and prints how the library's receiver does on it.
#include <gnuradio/otfs/kernel/channel/emulator.h>
#include <gnuradio/otfs/kernel/waveform/modulator.h>

#include "kernel/receiver/iterative_receiver.h"

#include <iostream>
#include <random>

using namespace gr::otfs::kernel;

namespace {

/// Subcarriers that a cubic phase sweeps over the band. A delay smears such a cell over all rows.
class CubicChirps : public GridTransform
{
public:
    CubicChirps(int M, int N) : M_(M), N_(N) {}

    void to_slots(const cfloat* grid, cfloat* slots) override { run(grid, false, slots); }
    void to_grid(const cfloat* slots, cfloat* grid) override { run(slots, true, grid); }

private:
    void run(const cfloat* in, bool is_inverse, cfloat* out) const
    {
        std::vector<cfloat> sums(static_cast<size_t>(M_) * N_);
        for (int l = 0; l < M_; ++l) {
            for (int m = 0; m < M_; ++m) {
                const cfloat chirp(phasor((l * l * l / 3.0 + l * m) / M_) / std::sqrt(M_));
                for (int n = 0; n < N_; ++n) {
                    if (is_inverse)
                        sums[m * N_ + n] += std::conj(chirp) * in[l * N_ + n];
                    else
                        sums[l * N_ + n] += chirp * in[m * N_ + n];
                }
            }
        }
        std::copy(sums.begin(), sums.end(), out);
    }

    int M_;
    int N_;
};

} // namespace

int main()
{
    constexpr int frames = 30;
    constexpr float noise_var = 0.1F;
    const Waveform cubic = {"cubic", Domain::spread, make_transform<CubicChirps>};
    const Frame frame(64, 16, Prefix::cp, 2, {PilotKind::comb, 3, 0, 0, 0, 16}, cubic);
    const Constellation qpsk = Constellation::named("qpsk");
    const std::vector<Path> paths = {{0.8F, 0, 0.7}, {{0, 0.45F}, 1, -1.2}, {-0.4F, 2, 0.3}};
    Estimate truth(frame);
    truth.channel.set_paths(paths.data(), paths.size());
    truth.noise_var = noise_var;
    const auto estimator = make_estimator("basis", frame);
    Modulator modulator(frame);

    // Prints the symbol error rate, and the equalised symbols' error over what is claimed for it.
    const auto measure = [&](const char* name, bool estimates, int passes) {
        const auto detector = make_detector(name, frame, qpsk);
        std::mt19937 random(1);
        std::normal_distribution<float> noise(0, std::sqrt(noise_var / 2));
        double errors = 0;
        double misfit = 0;
        for (int i = 0; i < frames; ++i) {
            std::vector<cfloat> data(frame.data_cells());
            for (cfloat& symbol : data)
                symbol = qpsk.points()[random() % 4];
            std::vector<cfloat> sent = frame.pilot_grid();
            frame.place_data(data.data(), sent.data());
            std::vector<cfloat> samples(frame.length());
            std::vector<cfloat> heard(frame.length());
            modulator.modulate(sent.data(), samples.data());
            apply_paths(frame, paths.data(), paths.size(), samples.data(), heard.data());
            for (cfloat& sample : heard)
                sample += cfloat{noise(random), noise(random)};
            std::vector<cfloat> grid(frame.cells());
            modulator.demodulate(heard.data(), grid.data());

            std::vector<Branch> branches = {{grid.data(), &truth}};
            if (estimates)
                branches = {{grid.data(), &estimator->estimate(grid.data()), estimator.get()}};
            std::vector<cfloat> decided(frame.cells());
            std::vector<cfloat> equalized(frame.cells());
            std::vector<float> precisions(frame.cells());
            const Detection found = {
                {nullptr, nullptr, decided.data()}, equalized.data(), precisions.data()};
            IterativeReceiver().run({*detector, branches, {}, found}, StoppingRule(passes));
            for (int cell = 0; cell < frame.cells(); ++cell) {
                errors += std::abs(decided[cell] - sent[cell]) > 0.1F ? 1 : 0;
                misfit += std::norm(equalized[cell] - sent[cell]) * precisions[cell];
            }
        }
        const double symbols = 1.0 * frames * frame.data_cells();
        std::cout << errors / symbols << ' ' << misfit / symbols << '\n';
    };
    measure("lmmse", false, 1);
    measure("cross_domain", false, 1);
    measure("cross_domain", true, 1);
    measure("cross_domain", true, 5);
}
