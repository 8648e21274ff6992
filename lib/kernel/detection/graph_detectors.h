// SPDX-License-Identifier: GPL-3.0-or-later
// The detectors that work on the sparse delay-Doppler graph.
#pragma once

#include "kernel/option_reader.h"

namespace gr::otfs::kernel {

/// Symbol-wise MAP detection (thesis, algorithm 4-1).
std::unique_ptr<Detector> make_map(const Frame& frame, const Constellation& constellation,
                                   OptionReader& options);

/// MAP detection with parallel interference cancellation (thesis, algorithm 4-2).
std::unique_ptr<Detector> make_hybrid(const Frame& frame, const Constellation& constellation,
                                      OptionReader& options);

/// Damped message passing (Raviteja et al., 2018).
std::unique_ptr<Detector>
make_message_passing(const Frame& frame, const Constellation& constellation, OptionReader& options);

/// Mean-field variational Bayes (Yuan et al., 2020).
std::unique_ptr<Detector> make_variational_bayes(const Frame& frame,
                                                 const Constellation& constellation,
                                                 OptionReader& options);

} // namespace gr::otfs::kernel
