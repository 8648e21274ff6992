// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/sample_history.h"
#include "kernel/sync/whitener.h"

namespace gr::otfs::kernel {

/// The matched filter's output as the searches see it: white, with zero mean and unit power.
/// Positions are in symbols.
///
/// A channel gives a frame a mild colour of its own, which needs no whitener. So only a strong
/// colour gets one, unless the stream is alert, and then still within a frame.
class SearchStream
{
public:
    /// It grows by multiples of this.
    static constexpr int step = 4 * Level::symbols;

    /// What a run of Level::symbols was like before.
    struct Run {
        /// Behind the whitener, but at the input's scale.
        float power = 0;
        /// Whitener::notched_share(), or 0 if it was white.
        float notched_share = 0;
        /// Whether the power jumps from that of a run shortly before.
        bool jumps = false;
    };

    /// It begins at position 0. A reader may run `spare` symbols past the end.
    explicit SearchStream(int spare) : spare_(spare), symbols_(Whitener::order) {}

    /// Room for the next `count` symbols, until append().
    cfloat* room(int count);
    /// Symbols before `frame_end` lie in a frame, which may be known to have narrowband
    /// interference.
    void append(int64_t frame_end, bool frame_is_jammed);

    /// Tells it that there are signs of interference. It starts so.
    void alert() { alert_end_ = end() + alert_symbols; }

    int64_t begin() const { return begin_; }
    int64_t end() const { return symbols_.end(); }
    const cfloat* at(int64_t position) const { return symbols_.at(position); }
    const Run& run_at(int64_t position) const
    {
        return runs_[position / Level::symbols - first_run_];
    }
    /// The highest power of the runs that these symbols touch.
    float peak_power(int64_t first, int count) const;

    void release_before(int64_t position);

private:
    static constexpr int block_runs = 8;
    static constexpr int64_t alert_symbols = 1 << 14;

    enum class Place { between_frames, clean_frame, jammed_frame };

    void append_block(const cfloat* raw, int runs, Place place, cfloat* out);
    bool needs_whitener(const cfloat* raw, int runs, Place place, cfloat* out);
    bool whiten_as_before(const cfloat* raw, int runs, Place place, cfloat* out);

    int spare_;
    /// The last Whitener::order symbols of the previous append(), and then the new ones.
    std::vector<cfloat> raw_ = std::vector<cfloat>(Whitener::order);
    SampleHistory symbols_;
    int64_t begin_ = 0;
    int64_t alert_end_ = alert_symbols;
    int unexamined_blocks_ = 0;
    std::vector<Run> runs_;
    int64_t first_run_ = 0;
    std::array<Level, block_runs> levels_{};
    Whitener whitener_;
    /// Whether the last block was whitened, and the filter's share of the band.
    bool is_whitening_ = false;
    float notched_share_ = 0;
    std::array<float, 2> last_powers_{};
};

} // namespace gr::otfs::kernel
