// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pattern_source.h"

#include "blocks/frame_info.h"

namespace gr::otfs {

using kernel::PatternLabel;

namespace {

int most_layers(const std::vector<kernel::LinkFormat>& links)
{
    int layers = 1;
    for (const kernel::LinkFormat& link : links)
        layers = std::max(layers, link.layers());
    return layers;
}

} // namespace

pattern_source::pattern_source(const std::vector<kernel::LinkFormat>& links, uint32_t cycles,
                               int64_t gap, int64_t lead_in, int64_t drain)
    : queued_block("otfs_pattern_source", complex_ports(0, 0), antenna_ports(most_layers(links)),
                   {"sent"}),
      transmitters_(links.begin(), links.end()), planned_cycles_(cycles), gap_(gap),
      lead_in_(lead_in), drain_(drain)
{
    kernel::require(!links.empty() && links.size() <= PatternLabel::max_links, "there are ",
                    links.size(), " links: give 1 to ", PatternLabel::max_links);
    kernel::require(cycles <= PatternLabel::max_count, "frames is ", cycles, ": use at most ",
                    PatternLabel::max_count);
    kernel::require(std::min({gap, lead_in, drain}) >= 0 && std::max(gap, drain) < int64_t{1} << 60,
                    "the gap, the lead-in or the drain is out of range: use 0 or more samples");
    // On a slow link, the usual buffer would hold up finish() for seconds.
    for (int port = 0; port < most_layers(links); ++port)
        set_min_output_buffer(port,
                              std::min(min_output_buffer(port),
                                       std::lround(links[0].settings().sample_rate_hz / 6) + 1));
}

bool pattern_source::start()
{
    if (!is_resumed()) {
        discard_output();
        frames_ = 0;
        cycles_ = planned_cycles_;
        zeros_owed_ = lead_in_;
    }
    return queued_block::start();
}

kernel::PerAntenna<gr_complex*> pattern_source::emit_zeros(int64_t count)
{
    kernel::PerAntenna<gr_complex*> outputs{};
    for (int port = 0; port < output_signature()->max_streams(); ++port) {
        outputs.at(port) = emit<gr_complex>(port, count);
        std::fill_n(outputs.at(port), count, gr_complex());
    }
    return outputs;
}

void pattern_source::send_frame()
{
    const size_t links = transmitters_.size();
    const uint64_t cycle = frames_ / links;
    const auto link = static_cast<int>(frames_ % links);
    if (link == 0 && cycle % PatternLabel::announcement_period == 0 &&
        is_finishing_.exchange(false))
        cycles_ = cycle + 1;
    const auto announced = static_cast<uint32_t>(cycles_ <= PatternLabel::max_count ? cycles_ : 0);
    kernel::PatternTransmitter& transmitter = transmitters_[link];
    ++frames_;
    transmitter.transmit(PatternLabel::of(link, static_cast<int>(links), cycle, announced),
                         emit_zeros(transmitter.burst_samples()));
    count("sent");
    zeros_owed_ = gap_ + (frames_ == cycles_ * links ? drain_ : 0);
}

bool pattern_source::step(std::vector<Input>& /*inputs*/)
{
    if (zeros_owed_ > 0) {
        const int64_t zeros = std::min<int64_t>(zeros_owed_, 1 << 13);
        emit_zeros(zeros);
        zeros_owed_ -= zeros;
        return true;
    }
    if (cycles_ > 0 && frames_ == cycles_ * transmitters_.size())
        return false;
    send_frame();
    return true;
}

int pattern_source::general_work(int noutput_items, gr_vector_int& ninput_items,
                                 gr_vector_const_void_star& input_items,
                                 gr_vector_void_star& output_items)
{
    const uint64_t written = nitems_written(0);
    const int result =
        queued_block::general_work(noutput_items, ninput_items, input_items, output_items);
    return nitems_written(0) > written ? result : WORK_DONE;
}

} // namespace gr::otfs
