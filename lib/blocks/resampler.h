// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/queued_block.h>

#include "kernel/core/resampler.h"

#include <atomic>

namespace gr::otfs {

/// kernel::Resampler on a stream. Each tag goes to the output that is nearest to its instant. The
/// values of rx_time, tx_time, rx_rate, rx_freq and packet_len then describe the output.
///
/// It has an input and an output for each antenna, which stay in step. The first input's tags go to
/// every output.
class OTFS_API resampler : public queued_block
{
public:
    resampler(const kernel::Resampler::Settings& settings, int antennas,
              const std::string& name = "otfs_resampler",
              const std::vector<std::string>& counter_names = {});

    int64_t tail_samples() const { return resampling().tail_samples(); }
    /// Any thread may call it.
    void set_offset_hz(double offset_hz) { offset_hz_ = offset_hz; }

    bool start() override;

protected:
    bool step(std::vector<Input>& inputs) override;

    /// As many inputs as one step should take, to stay in the cache.
    size_t chunk() const;
    /// The tags on the next `count` inputs.
    const std::vector<tag_t>& tags_ahead(const Input& input, size_t count);
    /// Passes on a tag for the input that comes `ahead` places after the last that was pushed.
    void move_tag(tag_t tag, int64_t ahead);
    /// Gives inputs and their tags to the kernels.
    void push(std::vector<Input>& inputs, size_t count);
    void push_zeros(size_t count);
    void restart();
    /// Emits the kernels' next outputs.
    void pull(size_t count);
    virtual void finish_output(int /*antenna*/, gr_complex* /*samples*/, size_t /*count*/) {}

    /// The outputs for `length` inputs from `input` on. Runs that meet still do.
    virtual int64_t length_at_output(int64_t input, int64_t length) const;

    const kernel::Resampler& resampling() const { return kernels_.front(); }

private:
    pmt::pmt_t value_at_output(const tag_t& tag, int64_t input) const;

    std::vector<kernel::Resampler> kernels_;
    std::atomic<double> offset_hz_;
    std::vector<tag_t> tags_;
};

} // namespace gr::otfs
