// SPDX-License-Identifier: GPL-3.0-or-later
// How BasisEstimator turns its fit into a channel: which taps it keeps, and through how many nodes.
#include "kernel/core/simd/flush_denormals.h"
#include "kernel/estimation/basis_estimator.h"

namespace gr::otfs::kernel {

/// Leaves out further taps at the ends, of at most this power.
BasisEstimator::Window BasisEstimator::trimmed(Window window, const Eigen::ArrayXf& tap_powers,
                                               float power) const
{
    const auto power_at = [&](int d) {
        return tap_powers(Eigen::seqN(d, frame().layers(), frame().pilot().taps)).sum();
    };
    for (power += window.dropped; window.taps > 1; --window.taps) {
        const float early = power_at(window.first);
        const float late = power_at(window.first + window.taps - 1);
        if (window.dropped + std::min(early, late) > power)
            break;
        window.dropped += std::min(early, late);
        window.first += early < late ? 1 : 0;
    }
    return window;
}

BasisEstimator::Window BasisEstimator::choose_window()
{
    // Taps without power at the ends of the window would only widen the detector's band. But the
    // pilot's echo through them stays in the data, with its boost.
    const Pilot& pilot = frame().pilot();
    const float noise = noise_ * std::pow(10.0F, -std::max(pilot.boost_db, 0.0F) / 10);
    const Window whole = trimmed({0, pilot.taps, 0}, best_.tap_powers, 0.02F * noise);
    is_narrowed_ = false;
    if (!is_thrifty() || level_ == 0)
        return whole;
    // Wiener's weights leave little of a weak tap, and only that little is lost with it.
    found_powers_ =
        curves_.rowwise().squaredNorm() / (level_ * level_ * static_cast<float>(curves_.cols()));
    const Window lean = trimmed(whole, found_powers_, 0.01F * noise);
    if (enough_snr_ == 0)
        return lean;
    const float spare = (found_powers_.sum() - enough_snr_ * (noise_ + error_)) / (1 + enough_snr_);
    const Window narrow = trimmed(lean, found_powers_, spare - lean.dropped);
    is_narrowed_ = narrow.taps < lean.taps;
    return narrow;
}

void BasisEstimator::allow_narrowing(float enough_snr)
{
    enough_snr_ = enough_snr;
    const ChannelMatrix& channel = estimate_.channel;
    for (auto nodes = static_cast<int>(resampling_.size()); nodes < SlepianBasis::nodes; ++nodes) {
        std::vector<float>& weights = resampling_.emplace_back(nodes * SlepianBasis::nodes);
        for (int j = 0; j < nodes; ++j)
            channel.lagrange_weights(channel.node_row(j, nodes), SlepianBasis::nodes,
                                     &weights[ptrdiff_t{j} * SlepianBasis::nodes]);
    }
}

/// The edge of the Doppler spectrum, in cycles a sample.
double BasisEstimator::highest_frequency() const
{
    return (std::abs(best_.centre) + spreads_[best_.spread_index]) / frame().pilot_interval();
}

/// Through n of Chebyshev's nodes, a polynomial misses a phasor that turns by f cycles by at most
/// 2 (pi f / 2)^n / n!. That must lie 25 dB under the noise, at the edge of the Doppler spectrum.
int BasisEstimator::nodes_needed() const
{
    if (!is_thrifty() || frame().pads_with_zeros())
        return SlepianBasis::nodes;
    const double cycles = highest_frequency() * frame().M();
    const double allowed = std::sqrt(0.003 * relative_noise());
    int nodes = 2;
    for (double error = std::pow(pi * cycles / 2, 2);
         nodes < SlepianBasis::nodes && error > allowed;)
        error *= pi * cycles / 2 / ++nodes;
    return nodes;
}

/// The rows of the window's taps are those of curves_ with so many nodes.
const TapMatrix& BasisEstimator::curves_through(int nodes, Window window)
{
    if (nodes == SlepianBasis::nodes)
        return curves_;
    using Values = Eigen::Map<Eigen::MatrixXf>;
    const Eigen::Index floats = 2 * Eigen::Index{frame().N()};
    const Values weights(resampling_[nodes].data(), SlepianBasis::nodes, nodes);
    resampled_.resize(curves_.rows(), nodes * floats / 2);
    for (int layer = 0; layer < frame().layers(); ++layer) {
        const int first = layer * frame().pilot().taps + window.first;
        for (int d = first; d < first + window.taps; ++d)
            Values(reinterpret_cast<float*>(&resampled_(d, 0)), floats, nodes) =
                Values(reinterpret_cast<float*>(&curves_(d, 0)), floats, SlepianBasis::nodes)
                    .lazyProduct(weights);
    }
    return resampled_;
}

const Estimate& BasisEstimator::write_estimate()
{
    write_curves(coefficients_, level_);
    const Pilot& pilot = frame().pilot();
    const Window window = choose_window();
    estimate_.error_var = (error_ + window.dropped) * level_ * level_;
    estimate_.noise_var = noise_ * level_ * level_;
    estimate_.mean_doppler = frequency_ * frame().cells() / frame().pilot_interval();
    const int nodes = nodes_needed();
    const TapMatrix& curves = curves_through(nodes, window);
    for (int layer = 0; layer < frame().layers(); ++layer)
        estimate_.layer(layer).set_curves(&curves(layer * pilot.taps + window.first, 0), nodes,
                                          pilot.first_delay + window.first, window.taps);
    return estimate_;
}

void BasisEstimator::widen()
{
    const FlushDenormals flush;
    enough_snr_ = 0;
    if (is_narrowed_)
        write_estimate();
}

} // namespace gr::otfs::kernel
