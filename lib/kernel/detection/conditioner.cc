// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/conditioner.h"

#include "kernel/core/simd/vector_ops.h"

namespace gr::otfs::kernel {

void Conditioner::check(const Antenna& antenna) const
{
    const Frame& other = antenna.channel.frame();
    require(other.M() == frame_.M() && other.N() == frame_.N() &&
                other.prefix() == frame_.prefix() && other.layers() == frame_.layers(),
            "the channel belongs to another frame than the detector");
    for (int layer = 1; layer < frame_.layers(); ++layer)
        require(antenna.further_layers != nullptr &&
                    antenna.layer(layer).taps() == antenna.channel.taps() &&
                    antenna.layer(layer).first_delay() == antenna.channel.first_delay(),
                "the frame has ", frame_.layers(),
                " layers: give each a channel with the same delays");
    require(antenna.noise_var >= 0 && std::isfinite(antenna.noise_var), "noise_var is ",
            antenna.noise_var, ": use a finite variance of 0 or more");
}

Observation Conditioner::condition(const Observation& observation)
{
    antennas_.clear();
    size_t copies = 0;
    for (int index = 0; index < observation.antennas; ++index) {
        const Antenna antenna = observation.antenna(index);
        check(antenna);
        if (antenna.weights == nullptr && !frame_.superimposes_pilot()) {
            antennas_.push_back(antenna);
            continue;
        }
        if (copies == copies_.size())
            copies_.push_back({std::vector<cfloat>(frame_.cells()),
                               std::vector(frame_.layers(), ChannelMatrix(frame_))});
        antennas_.push_back(rewrite(antenna, copies_[copies++]));
    }
    return Observation::of(antennas_, observation.priors,
                           observation.known != nullptr ? observation.known : pilot_grid_.data());
}

Antenna Conditioner::rewrite(const Antenna& antenna, Copy& copy)
{
    if (!transform_)
        transform_ = frame_.make_transform();
    cfloat* const slots = copy.grid.data();
    transform_->to_slots(antenna.grid, slots);
    if (frame_.superimposes_pilot())
        cancel_pilot(antenna.channel, slots);
    if (antenna.weights != nullptr) {
        find_amplitudes(antenna.weights);
        apply_gains(slots, amplitudes_.data(), slots, frame_.cells());
        for (int layer = 0; layer < frame_.layers(); ++layer)
            copy.channels[layer].set_scaled(antenna.layer(layer), amplitudes_.data());
    }
    transform_->to_grid(slots, slots);
    return {slots,
            antenna.weights != nullptr ? copy.channels[0] : antenna.channel,
            antenna.noise_var,
            nullptr,
            antenna.cell_weights,
            copy.channels.data() + 1};
}

void Conditioner::cancel_pilot(const ChannelMatrix& channel, cfloat* slots)
{
    if (pilot_slots_.empty()) {
        pilot_slots_.resize(pilot_grid_.size());
        transform_->to_slots(pilot_grid_.data(), pilot_slots_.data());
    }
    canceller_.subtract(frame_, channel, pilot_slots_.data(), slots);
}

/// The roots of the weights, in the order of the slots' samples.
void Conditioner::find_amplitudes(const float* weights)
{
    constexpr float heaviest = 1e4F;
    // Counting vectorises, and the check with its message does not.
    int good = 0;
    for (int i = 0, length = frame_.length(); i < length; ++i)
        good += static_cast<int>(weights[i] >= 0) & static_cast<int>(weights[i] <= heaviest);
    for (int i = 0; good < frame_.length(); ++i)
        require(weights[i] >= 0 && weights[i] <= heaviest, "the weight of sample ", i, " is ",
                weights[i], ": use 0 to ", heaviest);
    const float* const origin = weights + frame_.lead();
    const int N = frame_.N();
    amplitudes_.resize(frame_.cells());
    for (int l = 0; l < frame_.M(); ++l)
        for (int n = 0; n < N; ++n)
            amplitudes_[l * N + n] = origin[frame_.time_of(l, n)];
    // The noise of two samples adds up here. The normal equations allow for twice the usual.
    frame_.for_each_overlap([&](int l, int n, int time) {
        float& weight = amplitudes_[l * N + n];
        weight = 2 * weight * origin[time] / std::max(weight + origin[time], 1e-30F);
    });
    for (float& amplitude : amplitudes_)
        amplitude = std::sqrt(amplitude);
}

} // namespace gr::otfs::kernel
