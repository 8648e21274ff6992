// SPDX-License-Identifier: GPL-3.0-or-later
// The detectors that work on the sparse delay-Doppler graph.
#pragma once

#include <gnuradio/otfs/kernel/detection/detector.h>

#include "kernel/waveform/registry.h"

namespace gr::otfs::kernel {

/// Symbol-wise MAP detection (thesis, algorithm 4-1).
Recipe<Detector> map_recipe(const Frame& frame, const Constellation& constellation,
                            OptionReader& options);

/// MAP detection with parallel interference cancellation (thesis, algorithm 4-2).
Recipe<Detector> hybrid_recipe(const Frame& frame, const Constellation& constellation,
                               OptionReader& options);

/// Damped message passing (Raviteja et al., 2018).
Recipe<Detector> message_passing_recipe(const Frame& frame, const Constellation& constellation,
                                        OptionReader& options);

/// Mean-field variational Bayes (Yuan et al., 2020).
Recipe<Detector> variational_bayes_recipe(const Frame& frame, const Constellation& constellation,
                                          OptionReader& options);

} // namespace gr::otfs::kernel
