// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/queued_block.h>

#include "kernel/core/resampler.h"

#include <atomic>

namespace gr::otfs {

/// kernel::Resampler on a stream. Each tag goes to the output that is nearest to its instant. The
/// values of rx_time, tx_time, rx_rate, rx_freq and packet_len then describe the output.
class OTFS_API resampler : public queued_block
{
public:
    explicit resampler(const kernel::Resampler::Settings& settings,
                       const std::string& name = "otfs_resampler",
                       const std::vector<std::string>& counter_names = {});

    int64_t tail_samples() const { return kernel_.tail_samples(); }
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
    /// Gives inputs and their tags to the kernel.
    void push(Input& input, size_t count);
    /// Emits the kernel's next outputs.
    virtual gr_complex* pull(size_t count);

    /// The outputs for `length` inputs from `input` on. Runs that meet still do.
    virtual int64_t length_at_output(int64_t input, int64_t length) const;

    kernel::Resampler& resampling() { return kernel_; }
    const kernel::Resampler& resampling() const { return kernel_; }

private:
    pmt::pmt_t value_at_output(const tag_t& tag, int64_t input) const;

    kernel::Resampler kernel_;
    std::atomic<double> offset_hz_;
    std::vector<tag_t> tags_;
};

} // namespace gr::otfs
