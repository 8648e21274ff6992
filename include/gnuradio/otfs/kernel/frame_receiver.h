// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/estimator.h>
#include <gnuradio/otfs/kernel/frame_detector.h>
#include <gnuradio/otfs/kernel/payload_codec.h>
#include <gnuradio/otfs/kernel/reassembler.h>
#include <gnuradio/otfs/kernel/zak_transform.h>

namespace gr::otfs::kernel {

/// A frame's share of a packet, or the reason why there is none.
struct ReceivedFrame {
    FrameStatus status = FrameStatus::bad_header;
    Header header;
    std::vector<uint8_t> bytes;
    Measurements measured;
};

/// Adds what the pilot shows to the synchroniser's measurements of a frame.
OTFS_API Measurements refine_measurements(Measurements measured, const Estimate& estimate,
                                          double symbol_rate_hz);

/// All that follows synchronisation, for one frame: demodulation, estimation, detection and
/// decoding. It iterates only while the CRC fails, and carries nothing over between frames.
class OTFS_API FrameReceiver
{
public:
    explicit FrameReceiver(const LinkFormat& link);

    /// From frame.length() synchronised symbols. The result stays valid until the next call.
    const ReceivedFrame& receive(const cfloat* symbols, const Measurements& measured);

private:
    LinkFormat link_;
    /// Whether the pass that reads the header is also the first pass of the link's detector.
    bool starts_with_lmmse_;
    ZakTransform zak_;
    std::unique_ptr<Estimator> estimator_;
    FrameDetector detector_;
    PayloadCodec codec_;
    std::vector<cfloat> grid_;
    ReceivedFrame result_;
};

} // namespace gr::otfs::kernel
