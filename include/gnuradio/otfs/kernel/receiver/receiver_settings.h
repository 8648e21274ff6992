// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/options.h>

namespace gr::otfs::kernel {

/// What only the receiver of a link decides.
struct ReceiverSettings {
    static constexpr int max_iterations = 50;

    /// The largest carrier offset that the synchroniser looks for.
    double max_cfo_hz;
    std::string estimator;
    Options estimator_options;
    std::string detector;
    Options detector_options;
    /// The most passes of detection and decoding that a frame gets, over all hypotheses.
    int iterations;
    /// With a carrier, a CFO stands for time that runs faster by the CFO over it. 0 is none.
    double carrier_hz = 0;
};

} // namespace gr::otfs::kernel
