// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/link/antenna_frame.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

double AntennaInput::true_snr(double seen) const
{
    if (!is_suppressed)
        return seen;
    const double with_noise = seen * (1 - suppressor.mended_share());
    return with_noise / (1 + with_noise * suppressor.mending_error());
}

AntennaFrame::AntennaFrame(const LinkFormat& link)
    : modulator_(link.frame()), estimator_(make_estimator(link.receiver().estimator, link.frame(),
                                                          link.receiver().estimator_options)),
      narrowable_(dynamic_cast<Narrowable*>(estimator_.get())), grid_(link.frame().cells())
{
}

Branch AntennaFrame::observe(AntennaInput& input, const Hypothesis& hypothesis, float enough_snr,
                             StageClock& clock)
{
    if (narrowable_ != nullptr)
        narrowable_->allow_narrowing(enough_snr);
    Branch branch{grid_.data(), nullptr, estimator_.get()};
    if (input.is_suppressed) {
        if (!jammed_)
            jammed_ = std::make_unique<JammedFrame>(frame());
        branch = jammed_->observe(input.suppressor, hypothesis, *estimator_);
    } else {
        modulator_.demodulate(hypothesis.applied(frame(), input.symbols, corrected_), grid_.data());
        copy_usable(grid_.data(), grid_.data(), frame().cells());
        clock.add_elapsed(&StageSeconds::demodulate);
        branch.estimate = &estimator_->estimate(grid_.data());
    }
    clock.add_elapsed(&StageSeconds::estimate);
    return branch;
}

void AntennaFrame::widen(Branch& branch)
{
    if (narrowable_ != nullptr)
        narrowable_->widen();
    if (branch.restorer != nullptr)
        jammed_->weigh_first_pass(branch);
}

} // namespace gr::otfs::kernel
