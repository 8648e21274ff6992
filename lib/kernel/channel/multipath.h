// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/oscillator.h"
#include "kernel/core/sample_history.h"
#include <gnuradio/otfs/kernel/channel/emulator.h>

#include "kernel/channel/merged_paths.h"
#include "kernel/channel/random_streams.h"

#include <optional>

namespace gr::otfs::kernel {

/// The sum of delayed copies of a stream, each with a gain that moves in time.
///
/// Each path has a filter of its own and a gain for every sample, unless the channel fades slowly
/// enough for MergedPaths and is cheaper that way. The choice is made anew for each block.
class Multipath
{
public:
    explicit Multipath(const EmulatorSettings& settings);

    int first_delay() const { return first_delay_; }
    int taps() const { return last_delay_ - first_delay_ + 1; }

    /// As in Emulator. Neither makes more outputs than there have been inputs.
    size_t process(const cfloat* in, size_t count, cfloat* out, std::vector<cfloat>* true_channel);
    size_t flush(cfloat* out, std::vector<cfloat>* true_channel);
    void set_dopplers(const std::vector<double>& dopplers);
    void exchange(StateArchive& archive);

private:
    struct Branch {
        DelayFilter filter;
        std::vector<float> reversed_weights;
        std::unique_ptr<BlockStream> gain;
        /// The gain, if the path fades.
        JakesFading* fading;
        double doppler;
    };

    void add_branch(const EmulatedPath& path, double start_time, uint64_t seed);
    size_t emit_until(int64_t end, cfloat* out, std::vector<cfloat>* true_channel);
    void start_block();
    void add_branches(ptrdiff_t count, cfloat* sum, cfloat* rows);

    std::vector<Branch> branches_;
    std::optional<MergedPaths> merged_;
    bool block_is_merged_ = false;
    int first_delay_ = 0;
    int last_delay_ = 0;
    int64_t produced_ = 0;
    SampleHistory history_{0};
};

} // namespace gr::otfs::kernel
