// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/iterative_detector.h>

#include "kernel/detection/known_rows.h"

namespace gr::otfs::kernel {

IterativeDetector::IterativeDetector(const Frame& frame, const Constellation& constellation,
                                     int iterations)
    : Detector(frame, constellation), history_(iterations), no_precision_(frame.cells())
{
}

void IterativeDetector::record(int iteration, double variance, double equalized_variance)
{
    std::fill(history_.begin() + iteration, history_.end(),
              Iteration{variance, 1 / equalized_variance});
}

float IterativeDetector::start_from_priors(const Observation& observation, cfloat* means) const
{
    keep_known_rows(frame(), observation.known, means);
    if (observation.priors == nullptr)
        return 1;
    return static_cast<float>(demap_data(observation.grid, no_precision_.data(), observation.priors,
                                         {nullptr, means, nullptr}));
}

double IterativeDetector::conclude(const cfloat* equalized, const float* precisions,
                                   const float* priors, const Detection& detection) const
{
    if (detection.equalized != nullptr)
        std::copy_n(equalized, frame().cells(), detection.equalized);
    return demap_data(equalized, precisions, priors, detection.posteriors);
}

} // namespace gr::otfs::kernel
