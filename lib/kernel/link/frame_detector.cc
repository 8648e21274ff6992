// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/link/frame_detector.h"

namespace gr::otfs::kernel {

FrameDetector::FrameDetector(const LinkFormat& link)
    : format_(link),
      receiver_(link.frame(), link.receiver().detector, link.receiver().detector_options),
      header_codec_(link), header_estimates_(link.header_cells()),
      header_precisions_(link.header_cells()), header_symbols_(link.header_cells()),
      known_(link.frame().pilot_grid()), equalized_(link.frame().cells())
{
    detector_for(link.transmitter().mode);
}

Detector& FrameDetector::detector_for(const Mode& mode)
{
    std::unique_ptr<Detector>& entry = detectors_[mode.modulation];
    if (!entry)
        entry = receiver_.make_detector(format_.payload_frame(), mode.constellation());
    return *entry;
}

FrameStatus FrameDetector::read_header(const Branch& branch)
{
    detector_ = nullptr;
    has_detected_ = false;
    branches_.assign({branch});
    const Equalizer& equalizer = receiver_.equalize(branches_);
    const std::vector<int>& places = format_.header_places();
    for (size_t i = 0; i < places.size(); ++i) {
        header_estimates_[i] = equalizer.estimates()[places[i]];
        header_precisions_[i] = equalizer.precisions()[places[i]];
    }
    const std::optional<Header> header =
        header_codec_.decode(header_estimates_.data(), header_precisions_.data());
    if (!header)
        return FrameStatus::bad_header;
    header_ = *header;
    if (!header_.suits(format_))
        return FrameStatus::unsupported_header;
    try {
        detector_ = &detector_for(header_.mode);
    } catch (const std::invalid_argument&) {
        return FrameStatus::unsupported_header; // the link's detector refuses this constellation
    }
    header_codec_.encode(header_, header_symbols_.data());
    for (size_t i = 0; i < places.size(); ++i)
        known_[places[i]] = header_symbols_[i];
    return FrameStatus::ok;
}

LoopOutcome FrameDetector::read_payload(const SisoDecoder& decoder, StoppingRule rule,
                                        StageClock* clock)
{
    require(detector_ != nullptr, "no header has been read");
    const bool detects_first = !decoder || !receiver_.decodes_first_pass();
    IterativeReceiver::Task task = {*detector_, branches_, decoder};
    task.detection.equalized = equalized_.data();
    task.known = known_.data();
    task.unexplained_var = detects_first ? unexplained_by_header() : 0;
    task.clock = clock;
    const LoopOutcome outcome = receiver_.run(std::move(task), rule);
    has_detected_ = detects_first || outcome.passes > 1;
    return outcome;
}

const std::vector<float>& FrameDetector::detect_payload()
{
    read_payload({}, StoppingRule(1), nullptr);
    return receiver_.llrs();
}

// A subcarrier in a deep fade has an error without bound, and would hide all the others.
float FrameDetector::weight_of(int symbol) const
{
    const float precision = header_precisions_[symbol];
    return format_.frame().domain() == Domain::time_frequency ? precision / (1 + precision) : 1;
}

double FrameDetector::header_error() const
{
    double energy = 0;
    for (int i = 0; i < format_.header_cells(); ++i)
        energy += weight_of(i) * std::norm(header_estimates_[i] - header_symbols_[i]);
    return energy;
}

double FrameDetector::expected_header_error() const
{
    double expected = 0;
    for (int i = 0; i < format_.header_cells(); ++i)
        expected += weight_of(i) / std::max(header_precisions_[i], 1e-30F);
    return expected;
}

/// The pilot cannot show what distorts the data alone, or the pilot alone, as clipping does. The
/// detectors on the graph explain such a misfit by wrong symbols unless they are told of it.
float FrameDetector::unexplained_by_header() const
{
    const double found = header_error();
    const double expected = expected_header_error();
    if (!(found > 2 * expected))
        return 0;
    const double excess = std::min((found - expected) / format_.header_cells(), 1.0);
    return static_cast<float>(excess * estimate().channel.power());
}

std::vector<cfloat> FrameDetector::payload_symbols() const
{
    const std::vector<cfloat>& grid =
        has_detected_ ? equalized_ : receiver_.first_pass().estimates();
    std::vector<cfloat> symbols(format_.payload_cells());
    format_.payload_frame().extract_data(grid.data(), symbols.data());
    return symbols;
}

} // namespace gr::otfs::kernel
