// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/resampler.h"

#include "blocks/frame_info.h"

namespace gr::otfs {

resampler::resampler(const kernel::Resampler::Settings& settings, const std::string& name,
                     const std::vector<std::string>& counter_names)
    : queued_block(name, complex_ports(1, 1), complex_ports(1, 1), counter_names),
      kernel_(settings), offset_hz_(settings.offset_hz)
{
    // In front of a radio the buffer is always full, and a new packet waits behind it.
    constexpr double buffer_s = 8e-3;
    set_min_output_buffer(0, std::lround(std::clamp(buffer_s * settings.out_rate_hz, 8192.0,
                                                    static_cast<double>(1 << 17))));
}

bool resampler::start()
{
    if (!is_resumed()) {
        discard_output();
        kernel_.restart();
    }
    return queued_block::start();
}

size_t resampler::chunk() const
{
    constexpr double at_higher_rate = 4096;
    return static_cast<size_t>(std::ceil(at_higher_rate / std::max(1.0, kernel_.ratio())));
}

const std::vector<tag_t>& resampler::tags_ahead(const Input& input, size_t count)
{
    get_tags_in_range(tags_, 0, input.offset, input.offset + count);
    return tags_;
}

int64_t resampler::length_at_output(int64_t input, int64_t length) const
{
    return kernel_.output_at(input + length) - kernel_.output_at(input);
}

pmt::pmt_t resampler::value_at_output(const tag_t& tag, int64_t input) const
{
    const kernel::Resampler::Settings& settings = kernel_.settings();
    const int64_t output = kernel_.output_at(input);
    const std::optional<double> number = as_number(tag.value);
    if (number && pmt::eqv(tag.key, keys().rx_freq))
        return pmt::from_double(*number + settings.offset_hz);
    if (!kernel_.changes_rate())
        return tag.value;
    if (number && pmt::eqv(tag.key, keys().rx_rate))
        return pmt::from_double(*number * kernel_.ratio());
    if (number && *number >= 1 && *number < 1e9 && pmt::eqv(tag.key, keys().packet_len))
        return pmt::from_long(length_at_output(input, std::llround(*number)));
    if (pmt::eqv(tag.key, keys().rx_time) || pmt::eqv(tag.key, keys().tx_time))
        if (const auto time = as_time(tag.value))
            return from_time(time->plus(static_cast<double>(output) / settings.out_rate_hz -
                                        static_cast<double>(input) / settings.in_rate_hz));
    return tag.value;
}

void resampler::move_tag(tag_t tag, int64_t ahead)
{
    // The filter looks ahead, so that output is still to come.
    const int64_t input = kernel_.inputs() + ahead;
    tag.value = value_at_output(tag, input);
    pass_tag(0, tag, kernel_.output_at(input) - kernel_.outputs());
}

void resampler::push(Input& input, size_t count)
{
    const uint64_t first = input.offset;
    const std::vector<tag_t>& tags = tags_ahead(input, count);
    const auto* samples = input.take<gr_complex>(count);
    if (const double offset_hz = offset_hz_; offset_hz != kernel_.settings().offset_hz)
        kernel_.set_offset_hz(offset_hz);
    for (const tag_t& tag : tags)
        move_tag(tag, static_cast<int64_t>(tag.offset - first));
    kernel_.push(samples, count);
}

gr_complex* resampler::pull(size_t count)
{
    auto* const out = emit<gr_complex>(0, count);
    kernel_.pull(out, count);
    return out;
}

bool resampler::step(std::vector<Input>& inputs)
{
    const size_t count = std::min(inputs[0].count, chunk());
    if (count == 0)
        return false;
    push(inputs[0], count);
    pull(kernel_.ready());
    return true;
}

} // namespace gr::otfs
