// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_block.h"
#include "blocks/timeline.h"

namespace gr::otfs {

/// From a radio's source to a receiver. It gives the source a large buffer, and counts overflows.
class OTFS_API radio_input : public radio_block
{
public:
    radio_input(const kernel::Resampler::Settings& settings, std::optional<bool> is_live);

    bool start() override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    bool step(std::vector<Input>& inputs) override;
    bool finds_radio() const override;
    void note_arrivals(uint64_t end);
    void skip(Input& input, size_t count);
    void report_overflow(uint64_t samples, const char* cause);

    Timeline timeline_;
    /// The end of what the source has written, and what its time stamps say that it left out.
    uint64_t arrived_ = 0;
    int64_t missing_ = 0;
    double started_s_ = 0;
    std::vector<tag_t> arrived_tags_;
};

} // namespace gr::otfs
