// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/detection/detector.h>

#include "kernel/core/simd/flush_denormals.h"
#include "kernel/detection/conditioner.h"

namespace gr::otfs::kernel {

Detector::Detector(const Frame& frame, Constellation constellation)
    : frame_(frame), constellation_(std::move(constellation)),
      conditioner_(std::make_shared<Conditioner>(frame))
{
}

void Detector::detect(const Observation& observation, const Detection& detection)
{
    require((observation.antennas == 1 && frame_.layers() == 1) || combines_antennas(),
            "this detector takes one antenna, not ", observation.antennas,
            ": use one that combines them, such as cross_domain");
    const FlushDenormals flush;
    const Observation conditioned = conditioner_->condition(observation);
    detect_data(conditioned, detection);

    const DemapOutputs& out = detection.posteriors;
    for (cfloat* symbols : {out.means, out.decisions, detection.equalized})
        if (symbols != nullptr)
            frame_.copy_known(conditioned.known, symbols);
    const int bits = constellation_.bits_per_symbol();
    for (const CellRun run : frame_.known_runs()) {
        if (out.llrs != nullptr)
            std::fill_n(out.llrs + run.first * bits, run.count * bits, 0.0F);
        if (out.variances != nullptr)
            std::fill_n(out.variances + run.first, run.count, 0.0F);
    }
}

} // namespace gr::otfs::kernel
