// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/channel_emulator.h>

#include "blocks/frame_info.h"

#include <utility>

namespace gr::otfs {
namespace {

constexpr size_t longest_emulator_step = 4096;

} // namespace

channel_emulator::sptr channel_emulator::make(const kernel::EmulatorSettings& settings,
                                              const kernel::AntennaSettings& antennas)
{
    return gnuradio::make_block_sptr<channel_emulator>(settings, antennas);
}

channel_emulator::channel_emulator(const kernel::EmulatorSettings& settings,
                                   const kernel::AntennaSettings& antennas)
    : queued_block(
          "otfs_channel_emulator", antenna_ports(antennas.tx),
          antennas.tx * antennas.rx == 1 ? complex_ports(1, 2) : antenna_ports(antennas.rx), {}),
      emulator_(settings, antennas), input_per_output_(1 + 1e-6 * settings.clock_offset_ppm),
      samples_(antennas.rx,
               std::vector<gr_complex>(kernel::Emulator::most_outputs(longest_emulator_step)))
{
    read_antennas_in_step();
}

bool channel_emulator::check_topology(int ninputs, int noutputs)
{
    if (noutputs == emulator_.antennas().rx || emulator_.single()->has_true_channel())
        return queued_block::check_topology(ninputs, noutputs);
    d_logger->error("the true channel needs a clock offset of 0, a replay without a drift, and "
                    "delays within {:d} samples",
                    kernel::limits::taps);
    return false;
}

bool channel_emulator::start()
{
    // A restart may bring a new reader.
    announced_noise_var_ = -1;
    return queued_block::start();
}

void channel_emulator::set_noise_var(double noise_var)
{
    const std::scoped_lock lock(emulator_mutex_);
    emulator_.set_noise_var(noise_var);
}

void channel_emulator::set_carrier_offset(double carrier_offset)
{
    const std::scoped_lock lock(emulator_mutex_);
    emulator_.set_carrier_offset(carrier_offset);
}

void channel_emulator::set_dopplers(const std::vector<double>& dopplers)
{
    const std::scoped_lock lock(emulator_mutex_);
    emulator_.set_dopplers(dopplers);
}

void channel_emulator::set_points_a_sample(double points_a_sample)
{
    const std::scoped_lock lock(emulator_mutex_);
    emulator_.set_points_a_sample(points_a_sample);
}

bool channel_emulator::step(std::vector<Input>& inputs)
{
    // Short steps keep the two outputs close together, so that neither blocks the other's reader.
    Input& input = inputs[0];
    const size_t count =
        std::min<size_t>(input.count, tells_channel() ? 512 : longest_emulator_step);
    if (count == 0)
        return false;
    get_tags_in_range(tags_, 0, input.offset, input.offset + count);
    std::stable_sort(tags_.begin(), tags_.end(), tag_t::offset_compare);
    for (const tag_t& tag : tags_) {
        const auto position = static_cast<double>(taken_ + tag.offset - input.offset);
        const auto moved = static_cast<uint64_t>(std::llround(position / input_per_output_));
        const uint64_t skip = std::max(moved, emitted_) - emitted_;
        if (!tells_channel() || !pmt::eqv(tag.key, keys().frame)) {
            for (int port = 0; port < emulator_.antennas().rx; ++port)
                emit_tag(port, tag.key, tag.value, skip);
            continue;
        }
        // A detector pairs each frame with its true channel by this number.
        const pmt::pmt_t info = with_sample(as_dictionary(tag.value), emitted_ + skip);
        emit_tag(0, tag.key, info, skip);
        emit_tag(1, tag.key, info, skip * emulator_.single()->taps());
    }
    taken_ += count;
    const std::scoped_lock lock(emulator_mutex_);
    pass_on(emulator_.process(take_samples(inputs, count), count, room(),
                              tells_channel() ? &true_channel_ : nullptr));
    return true;
}

void channel_emulator::end_of_input()
{
    const std::scoped_lock lock(emulator_mutex_);
    pass_on(emulator_.flush(room(), tells_channel() ? &true_channel_ : nullptr));
}

kernel::PerAntenna<gr_complex*> channel_emulator::room()
{
    kernel::PerAntenna<gr_complex*> outputs{};
    for (size_t port = 0; port < samples_.size(); ++port)
        outputs.at(port) = samples_[port].data();
    return outputs;
}

void channel_emulator::pass_on(size_t count)
{
    for (int port = 0; port < emulator_.antennas().rx; ++port)
        std::copy_n(samples_[port].begin(), count, emit<gr_complex>(port, count));
    if (tells_channel()) {
        const kernel::Emulator& single = *emulator_.single();
        if (std::exchange(announced_noise_var_, single.noise_var()) != single.noise_var())
            emit_tag(1, keys().channel,
                     channel_info(single.first_delay(), single.taps(), single.noise_var()));
        std::copy(true_channel_.begin(), true_channel_.end(),
                  emit<gr_complex>(1, true_channel_.size()));
    }
    emitted_ += count;
    true_channel_.clear();
}

} // namespace gr::otfs
