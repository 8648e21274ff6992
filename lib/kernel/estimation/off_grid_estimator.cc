// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/off_grid_estimator.h"

#include "kernel/estimation/data_correlator.h"

#include <numeric>

namespace gr::otfs::kernel {

PathSearch OffGridEstimator::search_for(const Frame& frame, int max_paths, double false_alarm)
{
    require_pilot(frame);
    // One pilot a slot cannot tell Dopplers apart that differ by a cycle a slot.
    const PathSearch search = {frame.pilot().first_delay + frame.pilot().taps - 1.0,
                               0.5 * frame.cells() / frame.slot_period(), max_paths, false_alarm};
    search.check(frame);
    return search;
}

OffGridEstimator::OffGridEstimator(const Frame& frame, const PathSearch& search)
    : fitter_(frame, search), modulator_(frame), pilot_grid_(frame.pilot_grid()),
      sent_(frame.length()), received_(frame.length()), estimate_(frame)
{
    estimate_.has_paths = true;
}

const Estimate& OffGridEstimator::estimate(const cfloat* grid)
{
    if (frame().superimposes_pilot())
        return fit(grid, pilot_grid_.data(), cyclic_rows(frame()), 1);
    const Pilot& pilot = frame().pilot();
    return fit(grid, pilot_grid_.data(),
               {pilot.row + pilot.first_delay + pilot.taps - 1, pilot.taps}, 0);
}

const Estimate& OffGridEstimator::refine(const cfloat* grid, const cfloat* means,
                                         const float* variances)
{
    expected_grid(frame(), pilot_grid_, means, expected_);
    const RowRange pilot = frame().pilot_rows();
    const ptrdiff_t N = frame().N();
    const float unknown =
        std::accumulate(variances, variances + pilot.first * N, 0.0F) +
        std::accumulate(variances + pilot.end() * N, variances + frame().cells(), 0.0F);
    return fit(grid, expected_.data(), cyclic_rows(frame()),
               unknown > 0 ? std::min(unknown / static_cast<float>(frame().cells()), 1.0F) : 0);
}

/// `unknown` is the power of what was sent in `rows` beside `sent`.
const Estimate& OffGridEstimator::fit(const cfloat* grid, const cfloat* sent, RowRange rows,
                                      float unknown)
{
    modulator_.modulate(sent, sent_.data());
    modulator_.modulate(grid, received_.data());
    const PathFit& found = fitter_.fit(sent_.data(), received_.data(), rows);
    estimate_.paths = found.paths;
    estimate_.channel.set_paths(found.paths.data(), found.paths.size());

    double power = 0;
    double moment = 0;
    for (const Path& path : found.paths) {
        power += std::norm(path.gain);
        moment += std::norm(path.gain) * path.doppler;
    }
    estimate_.mean_doppler = power > 0 ? moment / power : 0;
    // Symbols of which nothing is known are in the residual in full, and posteriors' errors hardly.
    estimate_.noise_var = std::max(found.noise_var - unknown * unknown * estimate_.channel.power(),
                                   0.05F * found.noise_var);
    const ptrdiff_t N = frame().N();
    const float energy =
        Eigen::Map<const Eigen::VectorXcf>(sent + rows.first * N, rows.count * N).squaredNorm();
    estimate_.error_var =
        2 * static_cast<float>(found.paths.size()) * found.noise_var / std::max(energy, 1.0F);
    return estimate_;
}

} // namespace gr::otfs::kernel
