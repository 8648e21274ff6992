// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/emulator.h>
#include <gnuradio/otfs/kernel/oscillator.h>
#include <gnuradio/otfs/kernel/sample_history.h>

namespace gr::otfs::kernel {

/// The sum of delayed copies of a stream, each with a gain that moves in time.
class Multipath
{
public:
    explicit Multipath(const EmulatorSettings& settings);

    int first_delay() const { return first_delay_; }
    int taps() const { return last_delay_ - first_delay_ + 1; }

    void process(const cfloat* in, size_t count, std::vector<cfloat>& out,
                 std::vector<cfloat>* true_channel);
    void flush(std::vector<cfloat>& out, std::vector<cfloat>* true_channel);
    void set_dopplers(const std::vector<double>& dopplers);

private:
    struct Branch {
        DelayFilter filter;
        std::vector<float> reversed_weights;
        std::unique_ptr<BlockStream> gain;
    };

    void add_branch(const EmulatedPath& path, double start_time, uint64_t seed);
    void emit_until(int64_t end, std::vector<cfloat>& out, std::vector<cfloat>* true_channel);

    std::vector<Branch> branches_;
    int first_delay_ = 0;
    int last_delay_ = 0;
    int64_t produced_ = 0;
    SampleHistory history_{0};
};

} // namespace gr::otfs::kernel
