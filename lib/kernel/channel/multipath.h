// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/oscillator.h"
#include <gnuradio/otfs/kernel/channel/emulator.h>

#include "kernel/channel/merged_paths.h"
#include "kernel/channel/random_streams.h"
#include "kernel/channel/stream_filter.h"

#include <optional>

namespace gr::otfs::kernel {

/// The sum of delayed copies of a stream, each with a gain that moves in time.
///
/// Each path has a filter of its own and a gain for every sample, unless the channel fades slowly
/// enough for MergedPaths and is cheaper that way. The choice is made anew for each block.
class Multipath : public StreamFilter
{
public:
    explicit Multipath(const EmulatorSettings& settings);

    void set_dopplers(const std::vector<double>& dopplers);
    void exchange(StateArchive& archive) override;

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
    int begin_run() override;
    void make(int count, cfloat* out, cfloat* rows) override;
    void start_block();
    void add_branches(ptrdiff_t count, cfloat* sum, cfloat* rows);

    std::vector<Branch> branches_;
    std::optional<MergedPaths> merged_;
    bool block_is_merged_ = false;
};

} // namespace gr::otfs::kernel
