// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/link_format.h>

#include "kernel/format/header_codec.h"
#include "kernel/receiver/adaptive_receiver.h"

namespace gr::otfs::kernel {

/// Reads a link's frame from its grid and a channel: first the header, and then the payload, with
/// the header's modulation and with its cells as known symbols.
class OTFS_API FrameDetector
{
public:
    /// It makes the detector for the link's own modulation at once, and others when they come.
    explicit FrameDetector(const LinkFormat& link);

    /// Reads the header from one linear pass. What the branch points to must stay as it is while
    /// the frame is in use.
    FrameStatus read_header(const Branch& branch);

    /// The latest estimate of the channel.
    const Estimate& estimate() const { return *branch().estimate; }
    const Branch& branch() const { return branches_.at(0); }
    const Equalizer& first_pass() const { return receiver_.first_pass(); }
    /// The payload's equalised cells behind the last LLRs, or from the pass that read the header.
    std::vector<cfloat> payload_symbols() const;

    /// The rest need a header that was read.
    const Header& header() const { return header_; }

    /// The energy of the error in the header's equalised symbols.
    double header_error() const;
    /// The same as the estimate predicts it. By chance the two differ by about 6 %.
    double expected_header_error() const;

    LoopOutcome read_payload(const SisoDecoder& decoder, StoppingRule rule, StageClock* clock);

    /// The payload's LLRs from one run of the link's detector.
    const std::vector<float>& detect_payload();

private:
    Detector& detector_for(const Mode& mode);
    float weight_of(int symbol) const;
    float unexplained_by_header() const;

    AirFormat format_;
    AdaptiveReceiver receiver_;
    HeaderCodec header_codec_;
    /// By modulation.
    std::map<int, std::unique_ptr<Detector>> detectors_;
    std::vector<Branch> branches_;
    Header header_;
    /// The detector for header_, or null if none was read.
    Detector* detector_ = nullptr;
    bool has_detected_ = false;
    /// The header's cells, as they were equalised and as they were sent.
    std::vector<cfloat> header_estimates_;
    std::vector<float> header_precisions_;
    std::vector<cfloat> header_symbols_;
    /// The pilot and the header.
    std::vector<cfloat> known_;
    std::vector<cfloat> equalized_;
};

} // namespace gr::otfs::kernel
