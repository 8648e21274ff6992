// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/queued_block.h>

#include "kernel/measure/pattern.h"

namespace gr::otfs {

/// The test pattern as a stream without pauses: a burst of each link in turn, `cycles` times or
/// with 0 for ever. `gap` zeros follow each burst, `lead_in` come first and `drain` last.
///
/// It has an output for each layer of the link with the most. The others leave the later ones
/// silent.
class OTFS_API pattern_source : public queued_block
{
public:
    pattern_source(const std::vector<kernel::LinkFormat>& links, uint32_t cycles, int64_t gap,
                   int64_t lead_in, int64_t drain);

    /// Ends the run within a few cycles, the last of which tells the receiver so.
    void finish() { is_finishing_ = true; }

    bool start() override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    bool step(std::vector<Input>& inputs) override;
    kernel::PerAntenna<gr_complex*> emit_zeros(int64_t count);
    void send_frame();

    std::vector<kernel::PatternTransmitter> transmitters_;
    uint32_t planned_cycles_;
    int64_t gap_;
    int64_t lead_in_;
    int64_t drain_;
    std::atomic<bool> is_finishing_{false};
    uint64_t frames_ = 0;
    /// Of this run, or 0.
    uint64_t cycles_ = 0;
    int64_t zeros_owed_ = 0;
};

} // namespace gr::otfs
