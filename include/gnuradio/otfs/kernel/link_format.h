// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/detector.h>

namespace gr::otfs::kernel {

/// How a frame's payload is sent. Each member is the number that the header carries.
/// By default it is QPSK under the LDPC code at rate 1/2.
struct OTFS_API Mode {
    /// An index into Constellation::names().
    int modulation = 1;
    /// An index into link_code_names().
    int code = 1;
    /// An index into code_rate_names(). It limits the bytes in a frame: fewer get a lower rate.
    int code_rate = 2;

    static Mode named(const std::string& modulation, const std::string& code,
                      const std::string& code_rate);
    static const std::vector<std::string>& code_rate_names();

    bool is_known() const;
    bool operator==(const Mode& other) const
    {
        return modulation == other.modulation && code == other.code && code_rate == other.code_rate;
    }
};

struct LinkSettings {
    Frame frame;
    Mode mode;
    double sample_rate_hz = 8e6;
    int samples_per_symbol = 2;
    double rolloff = 0.2;
    /// The RMS amplitude of the transmitted samples.
    double level = 0.25;
    double max_cfo_hz = 150e3;
    std::string estimator = "basis";
    Options estimator_options{};
    std::string detector = "cross_domain";
    Options detector_options{};
    /// The most passes of detection and decoding that a frame gets.
    int iterations = 8;
};

/// A link's settings, checked, and all that both ends derive from them. docs/format.md describes
/// the signal.
class OTFS_API LinkFormat
{
public:
    static constexpr int version = 1;
    static constexpr int max_packet_bytes = 4096;
    static constexpr int max_fragments = 256;
    static constexpr int max_iterations = 50;
    static constexpr int crc_bytes = 4;
    static constexpr int min_header_cells = 320;
    static constexpr int preamble_segments = 12;
    /// Symbols on each side of the peak of the root-raised-cosine pulse.
    static constexpr int pulse_half_span = 10;
    /// Silent symbols that end a burst. They push its last data through filters on the way.
    static constexpr int tail_symbols = 20;

    explicit LinkFormat(LinkSettings settings);

    const LinkSettings& settings() const { return settings_; }
    const Frame& frame() const { return settings_.frame; }
    /// The frame once its header has been read: the header's rows are known too.
    const Frame& payload_frame() const { return payload_frame_; }
    RowRange header_rows() const;
    int header_cells() const { return header_rows().count * frame().N(); }
    int payload_cells() const { return payload_frame_.data_cells(); }

    int samples_per_symbol() const { return settings_.samples_per_symbol; }
    double symbol_rate_hz() const { return settings_.sample_rate_hz / samples_per_symbol(); }

    /// The most bytes of a packet that one frame carries. It may be zero or less.
    int frame_bytes(const Mode& mode) const;
    /// The frames that a packet takes, or 0 if the mode cannot carry it.
    int frames_for(const Mode& mode, int packet_bytes) const;

    int segment_length() const;
    int preamble_length() const { return preamble_segments * segment_length(); }
    int burst_samples() const;

    /// The mean power of the preamble and the frame, over that of a data symbol.
    double mean_power() const { return mean_power_; }

    /// The highest `level` at which this pilot does not clip.
    static double highest_level(const Pilot& pilot);
    /// The root-raised-cosine pulse, with unit energy.
    std::vector<float> pulse() const;

private:
    LinkSettings settings_;
    Frame payload_frame_;
    double mean_power_;
};

} // namespace gr::otfs::kernel
