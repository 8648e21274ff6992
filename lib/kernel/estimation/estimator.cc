// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/estimator.h>

#include "kernel/estimation/basis_estimator.h"
#include "kernel/estimation/threshold_estimator.h"
#include "kernel/option_reader.h"

namespace gr::otfs::kernel {

std::vector<std::string> estimator_names()
{
    return {"basis", "threshold"};
}

std::unique_ptr<Estimator> make_estimator(const std::string& name, const Frame& frame,
                                          const Options& options)
{
    OptionReader reader("the estimator " + name, options);
    std::unique_ptr<Estimator> estimator;
    if (name == "basis")
        estimator = std::make_unique<BasisEstimator>(frame);
    else if (name == "threshold")
        estimator =
            std::make_unique<ThresholdEstimator>(frame, reader.real("threshold", 3, 0, 100));
    require(estimator != nullptr, "unknown estimator '", name, "': choose from ",
            joined(estimator_names()));
    reader.refuse_unread();
    return estimator;
}

} // namespace gr::otfs::kernel
