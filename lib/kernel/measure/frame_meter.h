// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/link/frame_receiver.h>
#include <gnuradio/otfs/kernel/sync/synchronizer.h>

#include "kernel/measure/channel_sampler.h"
#include "kernel/measure/pattern.h"

namespace gr::otfs::kernel {

/// What was measured of one frame. Its powers and its channel are those of the first antenna. It
/// crosses to Python as bytes. What is unknown is NaN or -1.
struct FrameRecord {
    enum Kind : int32_t {
        ok,
        bad_payload,
        bad_header,
        /// Its header is intact, but it is no frame of the pattern on these links.
        foreign,
        /// No frame: the stream has reached `sample`.
        tick,
    };
    static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

    int32_t kind = tick;
    /// The first of the links whose receiver read it.
    int32_t reader = -1;
    /// Of its PatternLabel.
    int32_t link = -1;
    int32_t links = -1;
    int32_t announces = 0;
    int32_t count = 0;
    int64_t sample = 0;
    /// As in SyncedFrame.
    int64_t window_sample = 0;
    /// The radio's time of `sample`, and the computer's when the block took it.
    double rx_seconds = unknown;
    double rx_fraction = unknown;
    double host_s = unknown;
    /// Of the signal alone, and of all that was received. Full scale is 1.
    double power = unknown;
    double level = unknown;
    double snr = unknown;
    PerAntenna<double> antenna_snr = {unknown, unknown, unknown, unknown};
    double cfo_hz = unknown;
    /// The mean square error of the payload's symbols after one linear pass.
    double error_power = unknown;
    double delay_spread_s = unknown;
    double doppler_spread_hz = unknown;
    double jammed_time = unknown;
    double jammed_band = unknown;
    /// The expected power of the error in one row of taps.
    double tap_error = unknown;
    int32_t raw_errors = -1;
    int32_t bit_errors = -1;
    int32_t passes = -1;
    int16_t mirrored = 0;
    int16_t is_rank_one = 0;
};

/// Receives frames of the test pattern, and compares them with what was sent.
class OTFS_API FrameMeter
{
public:
    /// `readers[i]` is the first link with the format and the receiver's settings of link i. This
    /// meter takes the links whose reader is `reader`.
    FrameMeter(const std::vector<LinkFormat>& links, const std::vector<int>& readers, int reader);

    /// Empty for a frame that is another meter's. A frame of the pattern also gives `taps`, as
    /// ChannelSampler lays them out: the channel's gains without the record's CFO.
    std::optional<FrameRecord> measure(const SyncedFrame& synced, std::vector<cfloat>& taps);

    /// Of the last frame.
    const FrameReceiver& receiver() const { return receiver_; }
    const ReceivedFrame& frame() const { return *frame_; }

private:
    std::optional<PatternLabel> label_of(const Header& header) const;
    void count_errors(const std::vector<cfloat>& sent, const KnownFrame& known,
                      FrameRecord& record);
    void sample_channel(const SyncedFrame& synced, const KnownFrame& known, FrameRecord& record,
                        std::vector<cfloat>& taps);

    std::vector<LinkFormat> links_;
    int reader_;
    FrameReceiver receiver_;
    const ReceivedFrame* frame_ = nullptr;
    ChannelSampler sampler_;
    /// For the links that are this meter's.
    std::vector<std::optional<PatternEncoder>> encoders_;
    std::vector<Constellation> constellations_;
    std::vector<float> sent_llrs_;
    std::vector<float> llrs_;
    std::vector<float> certain_;
};

} // namespace gr::otfs::kernel
