// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/equalizer.h"
#include "kernel/detection/lmmse_equalizer.h"
#include "kernel/detection/one_tap_equalizer.h"
#include "kernel/detection/subcarrier_equalizer.h"

#include <Eigen/Core>

namespace gr::otfs::kernel {

void Equalizer::force_zeros(const cfloat* known)
{
    equalize(known, std::max(1.0F, static_cast<float>(relative_noise()) / BandSolver::min_loading),
             nullptr);
}

void Equalizer::finish(const cfloat* means)
{
    frame_.copy_known(means, estimates_.data());
    double sum = 0;
    for (const CellRun run : frame_.data_runs())
        sum += Eigen::Map<const Eigen::ArrayXf>(&precisions_[run.first], run.count)
                   .max(1e-30F)
                   .inverse()
                   .sum();
    mean_variance_ = sum / frame_.data_cells();
}

Recipe<Equalizer> lmmse_recipe(const Frame& frame, OptionReader& options)
{
    if (frame.domain() != Domain::time_frequency)
        return recipe_for<LmmseEqualizer>(frame);
    const int width = SubcarrierChannel::read_width(frame, options);
    return recipe_for<SubcarrierEqualizer>(frame, width,
                                           options.whole("cancel_far_ici", 0, 0, 1) == 1);
}

Recipe<Equalizer> one_tap_recipe(const Frame& frame, OptionReader& options)
{
    const int width = SubcarrierChannel::read_width(frame, options);
    // Several layers need an LMMSE estimate on each subcarrier, which is that of a band of one.
    if (frame.layers() > 1)
        return recipe_for<SubcarrierEqualizer>(frame, 1, false);
    return recipe_for<OneTapEqualizer>(frame, width);
}

} // namespace gr::otfs::kernel
