// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/sync/acquisition.h"

namespace gr::otfs::kernel {

Acquisition::Acquisition(const AirFormat& format, const ReceiverSettings& settings, int antennas)
    : sps_(format.samples_per_symbol()), segment_length_(format.segment_length()),
      preamble_length_(format.preamble_length()),
      antennas_(antennas, AntennaAcquisition(format, settings)), window_(format.frame())
{
}

/// The antenna with the largest share. One whose preamble was hit needs four times as much.
int Acquisition::leader() const
{
    const auto merit = [](const Trial& trial) {
        return trial.share / (trial.lock.preamble_hit ? 4 : 1);
    };
    const auto is_worse = [&](const Trial& a, const Trial& b) { return merit(a) < merit(b); };
    return static_cast<int>(std::max_element(trials_.begin(), trials_.begin() + count(), is_worse) -
                            trials_.begin());
}

/// The frequency at which the sum of the profiles shows a preamble, if there is one.
std::optional<double> Acquisition::search_together(const Candidate& candidate)
{
    cfloat rotation;
    for (const cfloat own : candidate.rotations)
        rotation += own * std::abs(own);
    AntennaAcquisition& first = antennas_.front();
    double highest = (1 - candidate.dependence) * first.least_share(count()) +
                     candidate.dependence * first.least_share(1) * count();
    std::optional<double> best;
    for (const double alias : first.aliases_of(std::arg(rotation) / (2 * pi) / segment_length_)) {
        profile_.assign(first.profile().powers.size(), 0);
        float floor = 0;
        for (AntennaAcquisition& antenna : antennas_) {
            antenna.follow(alias);
            for (size_t lag = 0; lag < profile_.size(); ++lag)
                profile_[lag] += antenna.trust() * antenna.profile().powers[lag];
            floor += antenna.trust() * antenna.profile().floor;
        }
        const double share = window_.place(profile_, floor).power / preamble_length_;
        if (share > highest) {
            highest = share;
            best = alias;
        }
    }
    return best;
}

/// A path that has faded at this antenna still shows at the others. Their cables may differ, so
/// their paths count only as much as one that barely stands out of this antenna's noise.
int64_t Acquisition::window_beside_others(int antenna)
{
    const AntennaAcquisition::Profile& own = antennas_[antenna].profile();
    profile_ = own.powers;
    for (size_t lag = 0; lag < profile_.size(); ++lag) {
        float elsewhere = 0;
        for (const AntennaAcquisition& other : antennas_)
            if (const auto& profile = other.profile(); &profile != &own)
                elsewhere +=
                    std::max(other.trust() * profile.powers[lag] - 2 * profile.floor, 0.0F);
        if (elsewhere > 0)
            profile_[lag] = std::max(profile_[lag], own.floor) + std::min(elsewhere, 2 * own.floor);
    }
    return own.first_sample +
           int64_t{window_.place(profile_, own.floor, own.side_lobes).first_tap} * sps_;
}

Lock Acquisition::join()
{
    const int best = leader();
    Lock lock{trials_[best].lock};
    if (count() > 1)
        lock.window_sample = window_beside_others(best);
    double total = 0;
    double shift = 0;
    for (int index = 0; index < count(); ++index) {
        const Trial& trial = trials_[index];
        Lock::Antenna& antenna = lock.antennas[index];
        antenna.is_whitened = trial.lock.is_whitened;
        if (index != best)
            antenna.delay = window_beside_others(index) - lock.window_sample;
        const double excess = trial.share - antennas_[index].chance_share() / 2;
        antenna.weight = std::pow(std::max(excess, index == best ? 1e-3 : 0), 2);
        // Each shows its own channel's frequency at one instant, and their mean is nearer the CFO.
        total += antenna.weight;
        shift += antenna.weight * (trial.lock.frequency - lock.frequency);
    }
    lock.frequency += shift / total;
    return lock;
}

std::optional<Lock> Acquisition::acquire(const PerAntenna<const SampleHistory*>& histories,
                                         int64_t sample, const Candidate& candidate, bool overlaps)
{
    const auto& rotations = candidate.rotations;
    const auto is_weaker = [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); };
    const auto first = std::max_element(rotations.begin(), rotations.begin() + count(), is_weaker) -
                       rotations.begin();
    for (int turn = 0; turn < count(); ++turn) {
        const auto index = (first + turn) % count();
        trials_[index] = antennas_[index].look(*histories[index], sample, rotations[index]);
        if (overlaps && trials_[first].share == 0)
            return std::nullopt;
    }
    std::optional<double> frequency;
    if (const Trial& best = trials_[leader()]; best.share > 0)
        frequency = best.lock.frequency - best.offset;
    else if (count() > 1)
        frequency = search_together(candidate);
    if (!frequency)
        return std::nullopt;

    for (int index = 0; index < count(); ++index) {
        Trial& trial = trials_[index];
        const double apart = std::abs(trial.lock.frequency - trial.offset - *frequency);
        if (trial.share == 0 || apart * segment_length_ > 0.25)
            trial = antennas_[index].follow(*frequency);
        if (trial.share > 0)
            trial.lock = antennas_[index].place(trial);
    }
    return join();
}

} // namespace gr::otfs::kernel
