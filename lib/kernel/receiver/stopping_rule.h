// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <functional>
#include <optional>
#include <vector>

namespace gr::otfs::kernel {

/// Decides, after each pass that failed, whether a frame gets another.
class OTFS_API StoppingRule
{
public:
    /// Stops after `max_passes`. Given the code's rate, it stops sooner once the mutual information
    /// of the detector's LLRs shows that more passes will not decode the frame.
    explicit StoppingRule(int max_passes, std::optional<double> code_rate = {})
        : max_passes_(max_passes), code_rate_(code_rate)
    {
    }

    /// Also stops once this is true. It must outlive the rule.
    void interrupt_by(const std::function<bool()>& is_interrupted)
    {
        is_interrupted_ = is_interrupted ? &is_interrupted : nullptr;
    }

    /// Behind a notch the first pass's LLRs claim too much, and the feedback makes up more.
    void allow_for_notches() { has_notches_ = true; }

    /// Passes count from 1.
    bool is_last(int pass) const { return pass >= max_passes_; }

    /// `llrs` are the detector's extrinsic ones of that pass.
    bool gives_up(int pass, const std::vector<float>& llrs);

private:
    int max_passes_;
    std::optional<double> code_rate_;
    const std::function<bool()>* is_interrupted_ = nullptr;
    bool has_notches_ = false;
    double last_information_ = 0;
};

} // namespace gr::otfs::kernel
