// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

#include "kernel/sync/evidence.h"

namespace gr::otfs::kernel {

/// Finds the samples of a frame that bursts and pulses have hit.
///
/// It measures against the frame's own level, so frames of any strength may follow each other.
/// Fading changes that level smoothly, and a burst has an edge.
class BurstFinder
{
public:
    /// It decides for this many samples together.
    static constexpr int chunk = 8;

    struct Chunk {
        /// The power of the interference.
        float power = 0;
        /// Whether that outweighs the signal. The chunks beside a burst have only its skirts.
        bool is_hit = false;
    };

    explicit BurstFinder(const Frame& frame);

    /// Takes frame.length() samples. Returns whether any was hit.
    bool find(const cfloat* samples, Evidence evidence);

    const std::vector<Chunk>& chunks() const { return chunks_; }
    /// The power of the frame's quieter parts.
    float level() const { return level_; }

private:
    /// Ratios of powers.
    struct Thresholds {
        /// Of an edge.
        float step;
        /// Over the frame's level, for a burst without one.
        float height;
    };

    void measure(const cfloat* samples);
    float frame_level(Evidence evidence);
    bool may_have_bursts(Thresholds thresholds);
    void follow(int direction, Thresholds thresholds);

    int length_;
    int data_cells_;
    float certain_step_;
    /// How much more than data the pilot can bring to each chunk, inverted.
    std::vector<float> pilot_discounts_;
    /// The chunks that no guard or padding reaches, and which thus show the frame's level.
    std::vector<int> filled_chunks_;
    std::vector<float> sample_powers_;
    /// For each chunk, with a margin at both ends.
    std::vector<float> powers_;
    /// The mean of those from each chunk on, with wider margins.
    std::vector<float> means_;
    std::vector<float> sorted_;
    std::vector<Chunk> chunks_;
    float level_ = 0;
};

} // namespace gr::otfs::kernel
