// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_block.h"

namespace gr::otfs {

/// From a transmitter to a radio's sink. It limits I and Q, and counts underruns: by the clock, or
/// as a USRP sink reports them to the port "async_msgs".
class OTFS_API radio_output : public radio_block
{
public:
    /// With `burst_samples`, which is the usual length of one, each tagged burst is resampled on
    /// its own and leaves whole. A stream's filter would hold back its end.
    radio_output(const kernel::Resampler::Settings& settings, std::optional<bool> is_live,
                 int64_t burst_samples, int antennas);

    std::map<std::string, uint64_t> counters() override;
    bool start() override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    bool step(std::vector<Input>& inputs) override;
    void finish_output(int antenna, gr_complex* samples, size_t count) override;
    int64_t length_at_output(int64_t input, int64_t length) const override;
    bool finds_radio() const override;
    int uncertainty() const override;
    void end_of_input() override;
    bool step_through_bursts(std::vector<Input>& inputs);
    int64_t burst_length(const tag_t& tag);
    void send_burst();
    void note_event(const pmt::pmt_t& message);

    const pmt::pmt_t events_port_ = pmt::intern("async_msgs");
    int64_t burst_samples_;
    /// The length of the burst that is being gathered, or 0.
    int64_t gathering_ = 0;
    /// The length of a live stream whose input has ended, or 0.
    int64_t ended_at_ = 0;
    /// Such a sink knows better than the clock.
    std::atomic<bool> sink_reports_{false};
};

} // namespace gr::otfs
