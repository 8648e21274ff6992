// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/mode.h>
#include <gnuradio/otfs/kernel/waveform/frame.h>

namespace gr::otfs::kernel {

/// What both ends of a link must agree on, and all that follows from it. docs/format.md describes
/// the signal.
class OTFS_API AirFormat
{
public:
    static constexpr int version = 1;
    static constexpr int max_packet_bytes = 4096;
    static constexpr int max_fragments = 256;
    static constexpr int crc_bytes = 4;
    static constexpr int min_header_cells = 320;
    static constexpr int preamble_segments = 12;
    /// Symbols on each side of the peak of the root-raised-cosine (RRC) pulse.
    static constexpr int pulse_half_span = 10;
    /// Silent symbols that end a burst. They push its last data through filters on the way.
    static constexpr int tail_symbols = 20;

    /// `frame` is of OTFS or OFDM. Its pilot becomes pilot_of(frame).
    AirFormat(const Frame& frame, double sample_rate_hz, int samples_per_symbol, double rolloff);

    /// The middle of the delay axis, or earlier if the header would not fit after the pilot.
    static int pilot_row(const Frame& frame);
    /// An embedded pilot at pilot_row(), or a scrambled comb whose window lies round the prefix.
    static Pilot pilot_of(const Frame& frame);

    /// What one antenna sends or receives.
    const Frame& frame() const { return frame_; }
    int layers() const { return frame_.layers(); }
    /// The symbols of all layers: frame().stacked(). Cells are counted in its grid.
    const Frame& stacked_frame() const { return stacked_frame_; }
    /// The same once the header has been read: the header's cells are known too.
    const Frame& payload_frame() const { return payload_frame_; }
    /// Empty for OFDM, whose header is scattered over the grid.
    RowRange header_rows() const;
    /// The cell of each of the header's symbols, in rising order.
    const std::vector<int>& header_places() const { return header_places_; }
    int header_cells() const { return static_cast<int>(header_places_.size()); }
    int payload_cells() const { return payload_frame_.data_cells(); }

    int samples_per_symbol() const { return samples_per_symbol_; }
    double symbol_rate_hz() const { return sample_rate_hz_ / samples_per_symbol_; }
    double rolloff() const { return rolloff_; }

    /// The most bytes of a packet that one frame carries. It may be zero or less.
    int frame_bytes(const Mode& mode) const;
    /// The frames that a packet takes, or 0 if the mode cannot carry it.
    int frames_for(const Mode& mode, int packet_bytes) const;

    /// Throws unless so many receive antennas can tell the layers apart.
    void check_antennas(int antennas) const;

    int segment_length() const;
    int preamble_length() const { return preamble_segments * segment_length(); }
    /// The symbols from the preamble's start to the frame's.
    int frame_offset() const;
    int burst_samples() const;

    /// The mean power of the preamble and the frame, over that of a data symbol.
    double mean_power() const { return mean_power_; }

    /// The RRC pulse, with unit energy.
    std::vector<float> pulse() const { return delayed_pulse(0); }
    /// The same, a fraction of a sample later.
    std::vector<float> delayed_pulse(double delay) const;

private:
    Frame frame_;
    Frame stacked_frame_;
    Frame payload_frame_;
    std::vector<int> header_places_;
    double sample_rate_hz_;
    int samples_per_symbol_;
    double rolloff_;
    double mean_power_;
};

} // namespace gr::otfs::kernel
