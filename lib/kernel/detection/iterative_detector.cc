// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/iterative_detector.h"

namespace gr::otfs::kernel {

IterativeDetector::IterativeDetector(const Frame& frame, const Constellation& constellation,
                                     int iterations)
    : Detector(frame, constellation), history_(iterations)
{
}

void IterativeDetector::record(int iteration, double variance, double equalized_variance)
{
    std::fill(history_.begin() + iteration, history_.end(),
              Iteration{variance, 1 / equalized_variance});
}

float IterativeDetector::start_from_priors(const Observation& observation, cfloat* means,
                                           float* variances) const
{
    if (observation.priors == nullptr)
        std::fill_n(means, frame().cells(), cfloat());
    frame().copy_known(observation.known, means);
    if (observation.priors != nullptr)
        return static_cast<float>(
            demap_data(nullptr, nullptr, observation.priors, {nullptr, means, nullptr, variances}));
    if (variances != nullptr)
        std::fill_n(variances, frame().cells(), 1.0F);
    return 1;
}

double IterativeDetector::conclude(const cfloat* equalized, const float* precisions,
                                   const float* priors, const Detection& detection) const
{
    if (detection.equalized != nullptr)
        std::copy_n(equalized, frame().cells(), detection.equalized);
    if (detection.precisions != nullptr)
        std::copy_n(precisions, frame().cells(), detection.precisions);
    return demap_data(equalized, precisions, priors, detection.posteriors);
}

} // namespace gr::otfs::kernel
