// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/estimation/estimator.h>
#include <gnuradio/otfs/kernel/format/link_format.h>
#include <gnuradio/otfs/kernel/format/reassembler.h>

namespace gr::otfs::kernel {

/// A frame's share of a packet, or the reason why there is none.
struct ReceivedFrame {
    FrameStatus status = FrameStatus::bad_header;
    Header header;
    std::vector<uint8_t> bytes;
    Measurements measured;
    /// Whether the header was found on the conjugate. The measurements are then the conjugate's.
    bool mirrored = false;
    /// How often the payload was detected and decoded, under all hypotheses.
    int passes = 0;
    /// Whether the payload was given up before the link's limit on passes.
    bool abandoned = false;
    StageSeconds seconds;
    /// What was taken for interference.
    Jamming jamming;
    /// Whether Shedding cut it short, and whether that left its payload untried.
    bool shed_retries = false;
    bool shed_payload = false;
    /// Whether it has failed on a channel that cannot carry its several layers.
    bool is_rank_one = false;

    bool has_header() const
    {
        return status == FrameStatus::ok || status == FrameStatus::bad_payload;
    }
};

/// Lets a caller who is short of time cut a frame's work. Either may be empty.
struct Shedding {
    /// Asked before each pass but the first, and before each further hypothesis.
    std::function<bool()> sheds_retries;
    /// Asked before the first pass.
    std::function<bool(const Header&)> sheds_payload;
};

/// What a frame shows once its symbols are known. It stays valid until the next frame.
struct KnownFrame {
    /// The first antenna's channel, with every symbol as a pilot, and without the frequency
    /// `removed_hz`.
    const Estimate& estimate;
    double removed_hz;
    /// Es/N0, as a ratio.
    double snr;
    /// Grids from the first linear pass, which knew only the pilot: unbiased estimates of the
    /// symbols, and 1 / the variance of their noise.
    const cfloat* equalized;
    const float* precisions;
    /// The terms of `snr`.
    PerAntenna<double> antenna_snr{};
};

/// Adds what the pilot shows to the synchroniser's measurements of a frame. `mean_power` is
/// that of LinkFormat, or 1 for the Es/N0 of a data symbol.
OTFS_API Measurements refine_measurements(Measurements measured, const Estimate& estimate,
                                          double symbol_rate_hz, double mean_power);

/// All that follows synchronisation, for one frame: demodulation, estimation, detection and
/// decoding. While the CRC fails, the decoder's output refines the channel and becomes the
/// detector's priors, for at most the link's `iterations`. Nothing is carried over between frames.
///
/// A frame with SNR to spare is first tried on the channel's strongest taps, which is much cheaper.
///
/// It notches narrowband signals, and gives the samples that bursts have hit a small weight.
///
/// Each antenna has its own channel, noise level and interference, and the equaliser combines them.
///
/// A frame that needs it is read under other hypotheses: a mirrored spectrum, another centre of the
/// Doppler spectrum, and more or less interference. They all share those `iterations`.
class OTFS_API FrameReceiver
{
public:
    explicit FrameReceiver(const LinkFormat& link);
    ~FrameReceiver();
    FrameReceiver(FrameReceiver&&) noexcept;
    FrameReceiver& operator=(FrameReceiver&&) noexcept;

    /// Throws unless so many antennas suit the link's layers, and its detector can combine them.
    static void check(const LinkFormat& link, int antennas);

    /// From frame.length() synchronised symbols for each of `measured.antennas`, one antenna after
    /// another. The result stays valid until the next call.
    const ReceivedFrame& receive(const cfloat* symbols, const Measurements& measured);
    const ReceivedFrame& receive(const cfloat* symbols, const Measurements& measured,
                                 const Shedding& shedding);

    /// The members below show all taps, and so read such a frame again. For a caller who wants them
    /// of every frame, this saves the first try.
    void keep_all_taps();

    /// The channel and the equalised payload cells of the last frame, even if it failed. The
    /// channel is the first layer's, at the antenna with the highest SNR.
    const ChannelMatrix& channel() const;
    const Estimate& estimate(int antenna) const;
    std::vector<cfloat> payload_symbols() const;

    /// Measures the last frame again, given the whole grid that was sent.
    KnownFrame compare_with(const cfloat* sent);

private:
    class State;
    std::unique_ptr<State> state_;
};

} // namespace gr::otfs::kernel
