// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/channel_matrix.h>
#include <gnuradio/otfs/kernel/format/air_format.h>

namespace gr::otfs::kernel {

/// Reduces a frame's channel to a table: the pilot's window of taps, once in each pilot interval
/// and at both ends of the frame. An estimate holds no more than that.
class OTFS_API ChannelSampler
{
public:
    /// RMS spreads and the mean Doppler shift, in symbols and in cycles a symbol.
    struct Spreads {
        double delay;
        double doppler;
        double mean_doppler;
    };

    explicit ChannelSampler(const AirFormat& format);

    int rows() const { return static_cast<int>(places_.size()); }
    int taps() const { return taps_; }
    /// In symbols, from the start of a burst on the window's first tap.
    int frame_time() const { return frame_time_; }
    int time_of(int row) const { return places_[row].time; }

    /// Writes rows() * taps() gains.
    Spreads sample(const ChannelMatrix& channel, cfloat* table);

private:
    struct Place {
        int row;
        int slot;
        int time;
    };

    void read(const ChannelMatrix& channel, int row, int slot, cfloat* gains) const;
    double delay_spread(const cfloat* table);

    int taps_;
    int first_delay_;
    int frame_time_;
    /// The rows to each side of a place that show how fast the channel changes.
    int reach_;
    std::vector<Place> places_;
    /// The autocorrelation of a window over the band in which the pulse is flat.
    std::vector<float> band_;
    std::vector<cfloat> before_;
    std::vector<cfloat> after_;
    std::vector<cfloat> weighted_;
    std::vector<cfloat> padded_;
};

} // namespace gr::otfs::kernel
