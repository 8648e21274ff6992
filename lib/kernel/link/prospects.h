// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::otfs::kernel {

/// Judges, after each failed pass over one frame, whether more passes could decode it.
class Prospects
{
public:
    explicit Prospects(double code_rate) : code_rate_(code_rate) {}

    /// `llrs` are the detector's extrinsic ones.
    bool worth_another_pass(const std::vector<float>& llrs);

private:
    double code_rate_;
    int passes_ = 0;
    double last_information_ = 0;
};

} // namespace gr::otfs::kernel
