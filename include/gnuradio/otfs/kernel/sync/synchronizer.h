// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>
#include <gnuradio/otfs/kernel/format/link_format.h>

#include <optional>

namespace gr::otfs::kernel {

/// A frame that has been found and placed, but not yet filtered.
struct RawFrame {
    struct Antenna {
        /// From the first that its first symbol needs.
        const cfloat* samples = nullptr;
        cfloat dc{};
        /// How much its pilots count beside the other antennas'.
        double weight = 1;
    };

    PerAntenna<Antenna> antennas{};
    /// The preamble's, in cycles a symbol.
    double frequency = 0;
};

/// A frame as the synchroniser hands it on.
struct SyncedFrame {
    /// frame.length() symbols with unit mean power, and without DC or carrier offset. The
    /// channel's delays lie within the pilot's taps. Those of each further antenna follow.
    std::vector<cfloat> symbols;
    Measurements measured;
    /// The symbols before their interference was suppressed. Empty if none was.
    std::vector<cfloat> received{};
    /// Whether its pilots placed it, because its preamble was spoilt or missing.
    bool preamble_hit = false;
    /// This and the rest are of the first antenna. The matched filter's output at the first symbol,
    /// over that symbol: the gain and the phase that were taken out.
    cdouble scale = 1;
    /// The mean power of its samples as they came, without their DC.
    double level = 0;
    /// Where its burst would have begun on a path at the first of the pilot's taps.
    int64_t window_sample = 0;
    /// Only from Synchronizer::next_raw(). The symbols, the scale and the CFO are then to come.
    std::optional<RawFrame> raw{};
};

/// Finds bursts at any position and level in a stream of samples, and reads their frames.
///
/// The search goes on inside a frame, so a burst that was cut short does not hide the next one.
/// Results do not depend on how the stream is cut into chunks. A frame is ready before the last
/// sample of its burst, or a few slots later if its preamble or the one before was hit. On a link
/// with a carrier it removes the stretch of time that goes with the CFO. Otherwise the clock's
/// drift within a frame is left to the channel estimator.
///
/// Several antennas must share a clock. Their levels may differ by any amount, and their timing by
/// a few symbols.
class OTFS_API Synchronizer
{
public:
    /// It notches narrowband signals out of each frame, and sets bursts to zero.
    explicit Synchronizer(const LinkFormat& link) : Synchronizer(link, true) {}
    /// A FrameReceiver does more with the frame as it was received, and needs none of that.
    Synchronizer(const LinkFormat& link, bool suppresses, int antennas = 1);
    ~Synchronizer();
    Synchronizer(const Synchronizer&) = delete;
    Synchronizer& operator=(const Synchronizer&) = delete;

    int antennas() const;

    /// Takes samples. Call next() until it returns null before pushing more, to bound the memory.
    void push(const cfloat* samples, size_t count);
    /// The same, with as many from each antenna.
    void push(const PerAntenna<const cfloat*>& samples, size_t count);

    /// Ends the stream, so that a last frame that lacks a few samples is still read.
    void finish();

    /// The next whole frame, valid until the next call, or null.
    const SyncedFrame* next();
    /// The same, but it leaves the frame raw if the rest of its reading depends on no other frame,
    /// and so can be done on another thread. Its samples are valid until any next call.
    const SyncedFrame* next_raw();

    /// Samples that were NaN, infinite or beyond limits::amplitude, and counted as zero.
    uint64_t unusable_samples() const;

    /// The samples so far, each times its jammed shares, as a mean over the antennas. Those of
    /// frames count only if it suppresses.
    Jamming jammed_samples() const;

    /// While this is set, it drops a frame in which two more preambles begin. Such a frame hardly
    /// ever decodes, and they can come ten times as often as whole ones.
    void shed_overlapped_frames(bool sheds);
    uint64_t shed_frames() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

} // namespace gr::otfs::kernel
