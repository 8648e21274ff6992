// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/emulator.h>
#include <gnuradio/otfs/kernel/core/measurements.h>

namespace gr::otfs::kernel {

struct AntennaSettings {
    int tx = 1;
    int rx = 1;
    /// Row-major matrices that act on the samples before and after the paths, or empty for none.
    /// The square roots of two correlation matrices give the Kronecker model.
    std::vector<float> tx_mixing{};
    std::vector<float> rx_mixing{};
};

/// An Emulator with several antennas at each end. With one at each it is that Emulator.
///
/// Each pair of antennas has the same paths, and its own fading. If no path fades, pair (r, t) has
/// the phase exp(-2j*pi * r*t / rx), which keeps the transmit antennas apart. The antennas at each
/// end share their oscillator and their clock. The interferers reach all alike, and the noise is
/// independent.
class OTFS_API AntennaEmulator
{
public:
    AntennaEmulator(const EmulatorSettings& settings, AntennaSettings antennas);
    ~AntennaEmulator();
    AntennaEmulator(const AntennaEmulator&) = delete;
    AntennaEmulator& operator=(const AntennaEmulator&) = delete;

    const AntennaSettings& antennas() const { return antennas_; }
    /// The one that tells the true channel, or null if there are several antennas.
    Emulator* single() const { return stages_.size() == 1 ? stages_[0].get() : nullptr; }

    /// As in Emulator, with an array for each antenna.
    size_t process(const PerAntenna<const cfloat*>& in, size_t count,
                   const PerAntenna<cfloat*>& out, std::vector<cfloat>* true_channel = nullptr);
    size_t flush(const PerAntenna<cfloat*>& out, std::vector<cfloat>* true_channel = nullptr);
    void set_noise_var(double noise_var);
    void set_carrier_offset(double carrier_offset);
    void set_dopplers(const std::vector<double>& dopplers);
    void set_points_a_sample(double points_a_sample);

    /// As in Emulator, with a part for each of its stages.
    std::vector<std::string> save() const;
    static std::unique_ptr<AntennaEmulator> restore(const std::vector<std::string>& saved,
                                                    AntennaSettings antennas);

private:
    enum class Stage { amplifier, paths, oscillator, front_end };

    explicit AntennaEmulator(AntennaSettings antennas);
    /// Where that stage's emulators begin in stages_. That of the next ends them.
    int first_of(Stage stage) const;
    template <class Visit>
    void for_each(Stage stage, Visit visit);
    size_t run(const PerAntenna<const cfloat*>& in, size_t count, bool flushes,
               const PerAntenna<cfloat*>& out);

    AntennaSettings antennas_;
    std::vector<std::unique_ptr<Emulator>> stages_;
    /// For each antenna, and for one pair.
    PerAntenna<std::vector<cfloat>> before_;
    PerAntenna<std::vector<cfloat>> after_;
    std::vector<cfloat> pair_;
};

} // namespace gr::otfs::kernel
