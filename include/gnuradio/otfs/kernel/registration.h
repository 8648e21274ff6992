// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/estimator.h>

#include <functional>

namespace gr::otfs::kernel {

/// A factory may be called from any thread, and refuses its arguments with std::invalid_argument.
using DetectorFactory =
    std::function<std::unique_ptr<Detector>(const Frame&, const Constellation&, const Options&)>;
using EstimatorFactory = std::function<std::unique_ptr<Estimator>(const Frame&, const Options&)>;

/// Each adds a name to those that make_detector() or make_estimator() knows, from any thread.
///
/// A name that was registered before gets the new factory, and an empty factory removes the name.
/// What was made already is not affected. A built-in name is refused.
OTFS_API void register_detector(const std::string& name, DetectorFactory factory);
OTFS_API void register_estimator(const std::string& name, EstimatorFactory factory);

} // namespace gr::otfs::kernel
