// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/header.h>
#include <gnuradio/otfs/kernel/lmmse_equalizer.h>

namespace gr::otfs::kernel {

/// How far a frame got.
enum class FrameStatus {
    ok,
    /// The header's CRC failed.
    bad_header,
    /// The header is intact, but its version or mode is not one that this receiver reads.
    unsupported_header,
    /// The payload's CRC failed.
    bad_payload,
};

/// Reads a link's frame as far as its payload's LLRs, following the modulation in the header.
class OTFS_API FrameDetector
{
public:
    explicit FrameDetector(const LinkFormat& link);

    /// Reads the header from one LMMSE pass. The grid and the channel must stay as they are while
    /// the frame is in use.
    FrameStatus read_header(const cfloat* grid, const ChannelMatrix& channel, float noise_var);

    /// The rest need a header that was read.
    const Header& header() const { return header_; }

    /// The payload's LLRs from the pass that read the header, at almost no further cost.
    const std::vector<float>& first_pass_llrs();

    /// The payload's LLRs from the link's detector, with the header's rows as known symbols.
    /// Whatever error those show beyond the stated noise counts as more noise.
    const std::vector<float>& detect_payload();

    /// The same again, on a new estimate of the channel and with a decoder's LLRs as priors. The
    /// result is extrinsic.
    const std::vector<float>& detect_payload(const ChannelMatrix& channel, float noise_var,
                                             const std::vector<float>& priors);

    /// Fills grids with the symbols' means and variances, given the payload's posterior LLRs. A
    /// variance is the mean of its delay row, which is what each of the row's samples has.
    void soft_symbols(const std::vector<float>& llrs, cfloat* means, float* variances);

    /// A grid of the symbols behind the last LLRs, or behind the header.
    const std::vector<cfloat>& equalized() const;

private:
    Detector& detector();
    const std::vector<float>& payload_of_grid_llrs();
    const std::vector<float>& run_detector(const float* grid_priors);
    const float* on_grid(const std::vector<float>& payload_llrs);
    void encode_header();
    float unexplained_by_header();

    LinkFormat link_;
    LmmseEqualizer equalizer_;
    HeaderCodec header_codec_;
    std::map<int, std::unique_ptr<Detector>> detectors_;
    Header header_;
    const cfloat* grid_ = nullptr;
    const ChannelMatrix* channel_ = nullptr;
    float noise_var_ = 0;
    bool payload_detected_ = false;
    std::vector<cfloat> pilot_grid_;
    std::vector<cfloat> known_grid_;
    std::vector<cfloat> equalized_;
    std::vector<float> grid_llrs_;
    std::vector<float> grid_priors_;
    std::vector<float> payload_llrs_;
    std::vector<float> no_precision_;
};

} // namespace gr::otfs::kernel
