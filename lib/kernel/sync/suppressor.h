// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>

#include "kernel/sync/frame_edges.h"
#include "kernel/sync/notch_finder.h"
#include "kernel/sync/pilot_mender.h"

namespace gr::otfs::kernel {

/// Finds the interference in one frame, and takes it out: narrowband signals with notches, and
/// bursts and pulses by their samples. Nothing is carried over between frames.
class OTFS_API Suppressor
{
public:
    explicit Suppressor(const Frame& frame);

    /// Takes frame.length() samples. Returns whether it found any interference. The rest of the
    /// results are valid only if so.
    bool suppress(const cfloat* samples, Evidence evidence);

    const Jamming& jamming() const { return jamming_; }
    bool has_notches() const { return jamming_.band > 0; }
    bool has_bursts() const { return jamming_.time > 0; }

    /// The frame behind the notches, with its bursts.
    const cfloat* notched() const { return &notched_[margin_]; }
    /// The same with zeros in place of the bursts, and with the pilot filled in.
    const cfloat* blanked() const { return has_bursts() ? blanked_.data() : notched(); }
    /// What is left in notched(), for each BurstFinder::chunk samples.
    const std::vector<BurstFinder::Chunk>& bursts() const { return bursts_; }
    /// The share of the pilot that was filled in, and so shows no noise.
    double mended_share() const { return mended_share_; }
    /// A rough bound on the error of that, over the channel's power. A fit to few clean slots
    /// leaves no residual, so an estimator cannot see it.
    double mending_error() const { return 0.01 * mended_share_ * mended_share_; }

    NotchFilter& filter() { return notch_finder_.filter(); }

private:
    void keep_only_pulses();
    void blank(cfloat* samples) const;

    BurstFinder burst_finder_;
    NotchFinder notch_finder_;
    FrameEdges edges_;
    PilotMender mender_;
    int length_;
    int margin_;
    Jamming jamming_;
    std::vector<BurstFinder::Chunk> bursts_;
    std::vector<cfloat> notched_;
    std::vector<cfloat> blanked_;
    double mended_share_ = 0;
};

} // namespace gr::otfs::kernel
