// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/conditioner.h"
#include "kernel/receiver/iterative_receiver.h"

namespace gr::otfs::kernel {

/// The iterative receiver as a link runs it, on which a good frame costs one LMMSE pass, and a
/// hopeless one little more. A sweep of frames runs it too.
class OTFS_API AdaptiveReceiver
{
public:
    /// `frame` knows only the pilot. `detector` and `options` are as for make_detector().
    AdaptiveReceiver(const Frame& frame, std::string detector, const Options& options);

    /// Makes the detector with the options that its traits ask of a link. `frame` may know more.
    std::unique_ptr<Detector> make_detector(const Frame& frame,
                                            const Constellation& constellation) const;

    /// Starts a frame with a linear pass, which needs no constellation and so can give a header.
    /// For a frame with SNR to spare, a quick one on subcarriers counts the ICI as noise.
    const Equalizer& equalize(const std::vector<Branch>& branches, bool is_quick = false);
    const Equalizer& first_pass() const { return *first_pass_; }

    /// Goes on from equalize(), until the decoder succeeds or the stopping rule ends it.
    LoopOutcome run(IterativeReceiver::Task task, StoppingRule rule);

    /// Whether a run() with a decoder takes that pass as its first.
    bool decodes_first_pass() const
    {
        return traits_.starts_with_lmmse || traits_.starts_with_one_tap;
    }

    const std::vector<float>& llrs() const { return loop_.llrs(); }

private:
    std::string detector_;
    DetectorTraits traits_;
    Options options_;
    Conditioner conditioner_;
    std::unique_ptr<Equalizer> equalizer_;
    /// Null unless the waveform has subcarriers.
    std::unique_ptr<Equalizer> one_tap_;
    Equalizer* first_pass_;
    /// The pilot, unless it is superimposed.
    std::vector<cfloat> known_;
    std::vector<Antenna> antennas_;
    IterativeReceiver loop_;
};

} // namespace gr::otfs::kernel
