// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/link/reading.h"

#include <gnuradio/otfs/kernel/link/frame_receiver.h>

namespace gr::otfs::kernel {

Measurements refine_measurements(Measurements measured, const Estimate& estimate,
                                 double symbol_rate_hz, double mean_power)
{
    measured.cfo_hz += estimate.mean_doppler * symbol_rate_hz / estimate.channel.frame().cells();
    // Wiener's weights leave an estimate short of the channel's power by the power of its error.
    const double signal = estimate.power() + (estimate.has_paths ? 0 : estimate.error_var);
    measured.snr = estimate.noise_var > 0 ? mean_power * signal / estimate.noise_var : 0;
    return measured;
}

Reading::Reading(const LinkFormat& link) : detector(link), link_(link)
{
    antennas_.emplace_back(link);
}

void Reading::observe(std::deque<AntennaInput>& inputs, int antennas, float enough_snr,
                      StageClock& clock)
{
    while (static_cast<int>(antennas_.size()) < antennas)
        antennas_.emplace_back(link_);
    in_use_ = antennas;
    for (int antenna = 0; antenna < antennas; ++antenna)
        branches_[antenna] =
            antennas_[antenna].observe(inputs[antenna], hypothesis, enough_snr, clock);
}

bool Reading::is_narrowed() const
{
    return std::any_of(antennas_.begin(), antennas_.begin() + in_use_,
                       [](const AntennaFrame& antenna) { return antenna.is_narrowed(); });
}

void Reading::widen(StageClock& clock)
{
    for (int antenna = 0; antenna < in_use_; ++antenna)
        antennas_[antenna].widen(branches_[antenna]);
    clock.add_elapsed(&StageSeconds::estimate);
}

double Reading::mean_doppler() const
{
    return detector.mean_doppler() * link_.frame().pilot_interval() / link_.frame().cells();
}

void Reading::measure(const Measurements& synchronized, const std::deque<AntennaInput>& inputs)
{
    const Frame& frame = link_.frame();
    measured = synchronized;
    removed_hz = (hypothesis.mirrored ? -measured.cfo_hz : measured.cfo_hz) +
                 hypothesis.shift / frame.pilot_interval() * link_.symbol_rate_hz();
    measured.cfo_hz = removed_hz + detector.mean_doppler() * link_.symbol_rate_hz() / frame.cells();
    measured.snr = 0;
    for (int antenna = 0; antenna < measured.antennas; ++antenna) {
        const Branch& branch = detector.branch(antenna);
        const double seen = refine_measurements({}, *branch.estimate, 0, link_.mean_power()).snr;
        const double snr = inputs[antenna].true_snr(seen);
        measured.antenna_snr[antenna] =
            branch.least_noise_var > 0 ? std::min(snr, link_.mean_power() * branch.snr()) : snr;
        measured.snr += measured.antenna_snr[antenna];
    }
}

} // namespace gr::otfs::kernel
