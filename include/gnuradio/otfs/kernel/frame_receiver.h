// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/estimator.h>
#include <gnuradio/otfs/kernel/frame_detector.h>
#include <gnuradio/otfs/kernel/payload_codec.h>
#include <gnuradio/otfs/kernel/reassembler.h>
#include <gnuradio/otfs/kernel/zak_transform.h>

namespace gr::otfs::kernel {

/// The processor time that each stage took.
struct StageSeconds {
    double demodulate = 0;
    double estimate = 0;
    double detect = 0;
    double decode = 0;

    StageSeconds& operator+=(const StageSeconds& more)
    {
        demodulate += more.demodulate;
        estimate += more.estimate;
        detect += more.detect;
        decode += more.decode;
        return *this;
    }
};

/// A frame's share of a packet, or the reason why there is none.
struct ReceivedFrame {
    FrameStatus status = FrameStatus::bad_header;
    Header header;
    std::vector<uint8_t> bytes;
    Measurements measured;
    /// Whether the header was found on the conjugate. The measurements are then the conjugate's.
    bool mirrored = false;
    /// How often the payload was detected and decoded.
    int passes = 0;
    /// Whether the payload was given up before the link's limit on passes.
    bool abandoned = false;
    StageSeconds seconds;

    bool has_header() const
    {
        return status == FrameStatus::ok || status == FrameStatus::bad_payload;
    }
};

/// Adds what the pilot shows to the synchroniser's measurements of a frame. `mean_power` is
/// that of LinkFormat, or 1 for the Es/N0 of a data symbol.
OTFS_API Measurements refine_measurements(Measurements measured, const Estimate& estimate,
                                          double symbol_rate_hz, double mean_power);

/// All that follows synchronisation, for one frame: demodulation, estimation, detection and
/// decoding. While the CRC fails, the decoder's output refines the channel and becomes the
/// detector's priors, for at most the link's `iterations`. Nothing is carried over between frames.
///
/// A mirrored spectrum has the same preamble, so a frame whose header fails is tried conjugated.
/// The preamble shows a fading channel's frequency at one instant, which can lie far from the
/// middle of its Doppler spectrum. So a frame that fails is also tried round the pilot's middle.
class OTFS_API FrameReceiver
{
public:
    explicit FrameReceiver(const LinkFormat& link);

    /// From frame.length() synchronised symbols. The result stays valid until the next call.
    const ReceivedFrame& receive(const cfloat* symbols, const Measurements& measured);

    /// The channel and the equalised payload cells of the last frame, even if it failed.
    const ChannelMatrix& channel() const;
    std::vector<cfloat> payload_symbols() const;

private:
    /// A frame as far as its header, in one polarity.
    struct Reading {
        explicit Reading(const LinkFormat& link);

        std::unique_ptr<Estimator> estimator;
        FrameDetector detector;
        std::vector<cfloat> grid;
        const Estimate* estimate = nullptr;
    };

    FrameStatus read_header(const cfloat* symbols, Reading& reading);
    FrameStatus read_mirrored_header(const cfloat* symbols);
    void finish_reading(Reading& reading, const Measurements& measured);
    void read_recentred(const cfloat* symbols, Measurements measured);
    FrameStatus read_payload(Reading& reading);
    const std::vector<float>& detect_again(Reading& reading, const std::vector<float>& llrs);
    const Reading& last_reading() const;
    /// Adds the time since the last call to a stage's.
    void charge(double& seconds);

    LinkFormat link_;
    /// Whether the pass that reads the header is also the first pass of the link's detector.
    bool starts_with_lmmse_;
    ZakTransform zak_;
    Reading upright_;
    /// Made when a header first fails.
    std::unique_ptr<Reading> mirrored_;
    std::vector<cfloat> conjugate_;
    /// Made when a frame first fails off the middle of its spectrum.
    std::unique_ptr<Reading> recentred_;
    std::vector<cfloat> shifted_;
    /// The reading behind the result.
    const Reading* reported_ = nullptr;
    PayloadCodec codec_;
    /// The decoder's output: first as LLRs, then as symbols.
    std::vector<float> extrinsic_;
    std::vector<float> posteriors_;
    std::vector<cfloat> means_;
    std::vector<float> variances_;
    ReceivedFrame result_;
    ReceivedFrame first_result_;
    double charged_until_ = 0;
};

} // namespace gr::otfs::kernel
