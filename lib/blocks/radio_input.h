// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_block.h"
#include "blocks/timeline.h"

namespace gr::otfs {

/// From a radio's source to a receiver. It gives the source a large buffer, and counts overflows.
class OTFS_API radio_input : public radio_block
{
public:
    radio_input(const kernel::Resampler::Settings& settings, std::optional<bool> is_live,
                int antennas);

    /// While this is set, the samples are dropped. Later ones keep their times.
    void set_ignoring(bool is_ignoring) { is_ignoring_ = is_ignoring; }

    bool start() override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    bool step(std::vector<Input>& inputs) override;
    bool finds_radio() const override;
    void note_arrivals(uint64_t end);
    void give_up_backlog(const Input& input);
    void skip(std::vector<Input>& inputs, size_t count);
    void stamp(const Input& input);
    void report_overflow(uint64_t samples, const char* cause);

    Timeline timeline_;
    /// The end of what the source has written, and what its time stamps say that it left out.
    uint64_t arrived_ = 0;
    int64_t missing_ = 0;
    double started_s_ = 0;
    std::vector<tag_t> arrived_tags_;
    std::atomic<bool> is_ignoring_{false};
    /// The samples before this one are given up, also those that are still to come.
    uint64_t given_up_ = 0;
    bool has_skipped_ = false;
};

} // namespace gr::otfs
