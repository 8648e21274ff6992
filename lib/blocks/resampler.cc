// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/resampler.h"

#include "blocks/frame_info.h"

namespace gr::otfs {

resampler::resampler(const kernel::Resampler::Settings& settings, int antennas,
                     const std::string& name, const std::vector<std::string>& counter_names)
    : queued_block(name, antenna_ports(antennas), antenna_ports(antennas), counter_names),
      kernels_(antennas, kernel::Resampler(settings)), offset_hz_(settings.offset_hz)
{
    read_antennas_in_step();
    // In front of a radio the buffer is always full, and a new packet waits behind it.
    constexpr double buffer_s = 8e-3;
    for (int port = 0; port < antennas; ++port)
        set_min_output_buffer(port, std::lround(std::clamp(buffer_s * settings.out_rate_hz, 8192.0,
                                                           static_cast<double>(1 << 17))));
}

void resampler::restart()
{
    for (kernel::Resampler& kernel : kernels_)
        kernel.restart();
}

bool resampler::start()
{
    if (!is_resumed()) {
        discard_output();
        restart();
    }
    return queued_block::start();
}

size_t resampler::chunk() const
{
    constexpr double at_higher_rate = 4096;
    return static_cast<size_t>(std::ceil(at_higher_rate / std::max(1.0, resampling().ratio())));
}

const std::vector<tag_t>& resampler::tags_ahead(const Input& input, size_t count)
{
    get_tags_in_range(tags_, 0, input.offset, input.offset + count);
    return tags_;
}

int64_t resampler::length_at_output(int64_t input, int64_t length) const
{
    return resampling().output_at(input + length) - resampling().output_at(input);
}

pmt::pmt_t resampler::value_at_output(const tag_t& tag, int64_t input) const
{
    const kernel::Resampler::Settings& settings = resampling().settings();
    const int64_t output = resampling().output_at(input);
    const std::optional<double> number = as_number(tag.value);
    if (number && pmt::eqv(tag.key, keys().rx_freq))
        return pmt::from_double(*number + settings.offset_hz);
    if (!resampling().changes_rate())
        return tag.value;
    if (number && pmt::eqv(tag.key, keys().rx_rate))
        return pmt::from_double(*number * resampling().ratio());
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
    const int64_t input = resampling().inputs() + ahead;
    tag.value = value_at_output(tag, input);
    for (int port = 0; port < static_cast<int>(kernels_.size()); ++port)
        pass_tag(port, tag, resampling().output_at(input) - resampling().outputs());
}

void resampler::push(std::vector<Input>& inputs, size_t count)
{
    const uint64_t first = inputs[0].offset;
    const std::vector<tag_t>& tags = tags_ahead(inputs[0], count);
    const auto samples = take_samples(inputs, count);
    if (const double offset_hz = offset_hz_; offset_hz != resampling().settings().offset_hz)
        for (kernel::Resampler& kernel : kernels_)
            kernel.set_offset_hz(offset_hz);
    for (const tag_t& tag : tags)
        move_tag(tag, static_cast<int64_t>(tag.offset - first));
    for (size_t antenna = 0; antenna < kernels_.size(); ++antenna)
        kernels_[antenna].push(samples[antenna], count);
}

void resampler::push_zeros(size_t count)
{
    for (kernel::Resampler& kernel : kernels_)
        kernel.push_zeros(count);
}

void resampler::pull(size_t count)
{
    for (int antenna = 0; antenna < static_cast<int>(kernels_.size()); ++antenna) {
        auto* const out = emit<gr_complex>(antenna, count);
        kernels_[antenna].pull(out, count);
        finish_output(antenna, out, count);
    }
}

bool resampler::step(std::vector<Input>& inputs)
{
    const size_t count = std::min(inputs[0].count, chunk());
    if (count == 0)
        return false;
    push(inputs, count);
    pull(resampling().ready());
    return true;
}

} // namespace gr::otfs
