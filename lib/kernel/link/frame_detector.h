// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>
#include <gnuradio/otfs/kernel/format/link_format.h>

#include "kernel/format/header_codec.h"
#include "kernel/receiver/adaptive_receiver.h"

#include <bitset>

namespace gr::otfs::kernel {

using AntennaSet = std::bitset<limits::antennas>;

/// Reads a link's frame from its grid and a channel: first the header, and then the payload, with
/// the header's modulation and with its cells as known symbols.
class OTFS_API FrameDetector
{
public:
    /// It makes the detector for the link's own modulation at once, and others when they come.
    explicit FrameDetector(const LinkFormat& link);

    bool combines_antennas() const { return detectors_.begin()->second->combines_antennas(); }

    /// Reads the header from one linear pass, with a branch for each antenna. What those point to
    /// must stay as it is while the frame is in use.
    ///
    /// An antenna that adds nothing is left out. One whose pilot hides its distortion, as behind a
    /// saturated converter, is weighed by its error on the header.
    FrameStatus read_header(const Branch* branches, int antennas, AntennaSet left_out = {});
    /// The same in AdaptiveReceiver's quick pass, with no second thoughts. Returns whether there is
    /// a header whose error is as the estimates predict.
    bool finds_header_quickly(const Branch* branches, int antennas);
    bool decodes_first_pass() const { return receiver_.decodes_first_pass(); }
    bool uses_any_of(AntennaSet antennas) const;

    /// With the latest estimate of the channel.
    const Branch& branch(int antenna) const;
    /// Those in use.
    const std::vector<Branch>& branches() const { return branches_; }
    /// The antenna with the highest SNR.
    int best_antenna() const { return antennas_.at(best_branch()); }
    /// The mean Doppler shift over the antennas in use, in bins.
    double mean_doppler() const;
    const Equalizer& first_pass() const { return receiver_.first_pass(); }
    /// The payload's equalised cells behind the last LLRs, or from the pass that read the header.
    std::vector<cfloat> payload_symbols() const;

    /// The rest need a header that was read.
    const Header& header() const { return header_; }

    /// The energy of the error in the header's equalised symbols.
    double header_error() const { return error_of(header_cells_); }
    /// The same as the estimate predicts it. By chance the two differ by about 6 %.
    double expected_header_error() const { return expected_error_of(header_cells_); }

    LoopOutcome read_payload(const SisoDecoder& decoder, StoppingRule rule, StageClock* clock);

    /// The payload's LLRs from one run of the link's detector.
    const std::vector<float>& detect_payload();

private:
    /// The header's cells, as they were equalised.
    struct HeaderCells {
        std::vector<cfloat> estimates;
        std::vector<float> precisions;
    };

    Detector& detector_for(const Mode& mode);
    size_t best_branch() const;
    void choose_antennas();
    void equalize(const std::vector<Branch>& branches, HeaderCells& cells, bool is_quick = false);
    FrameStatus first_look(const Branch* branches, int antennas, AntennaSet left_out,
                           bool is_quick);
    bool header_fits() const { return header_error() < 1.3 * expected_header_error(); }
    FrameStatus decode_header(const HeaderCells& cells);
    FrameStatus weigh_by_header(FrameStatus status);
    double error_of(const HeaderCells& cells) const;
    double expected_error_of(const HeaderCells& cells) const;
    double noise_of(const HeaderCells& cells) const;
    double gain_of(const HeaderCells& cells) const;
    float weight_of(float precision) const;
    float unexplained_by_header() const;

    AirFormat format_;
    bool has_subcarriers_;
    AdaptiveReceiver receiver_;
    HeaderCodec header_codec_;
    /// By modulation.
    std::map<int, std::unique_ptr<Detector>> detectors_;
    /// All that were given, those in use, and the antenna of each of those.
    std::vector<Branch> given_;
    std::vector<Branch> branches_;
    std::vector<int> antennas_;
    AntennaSet left_out_;
    std::vector<Branch> alone_;
    Header header_;
    /// The detector for header_, or null if none was read.
    Detector* detector_ = nullptr;
    bool has_detected_ = false;
    /// From all branches, from each alone, and as they were sent.
    HeaderCells header_cells_;
    PerAntenna<HeaderCells> cells_alone_;
    std::vector<cfloat> header_symbols_;
    /// The pilot and the header.
    std::vector<cfloat> known_;
    std::vector<cfloat> equalized_;
};

} // namespace gr::otfs::kernel
