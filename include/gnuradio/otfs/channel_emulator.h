// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/antenna_emulator.h>
#include <gnuradio/otfs/kernel/emulator.h>
#include <gnuradio/otfs/queued_block.h>

namespace gr::otfs {

/// Multipath, clock offset, carrier offset, interferers and noise. Tags pass with their samples.
///
/// The optional second output is the true channel, as channel_estimator gives its estimate.
/// While it is connected, each tag "otfs_frame" goes to both outputs, with its place as `sample`.
///
/// With several antennas it has a port for each, and no true channel. The first input's tags go to
/// every output.
class OTFS_API channel_emulator : public queued_block
{
public:
    using sptr = std::shared_ptr<channel_emulator>;
    static sptr make(const kernel::EmulatorSettings& settings,
                     const kernel::AntennaSettings& antennas = {});
    explicit channel_emulator(const kernel::EmulatorSettings& settings,
                              const kernel::AntennaSettings& antennas = {});

    /// As in kernel::Emulator. Any thread may call these.
    void set_noise_var(double noise_var);
    void set_carrier_offset(double carrier_offset);
    void set_dopplers(const std::vector<double>& dopplers);
    void set_points_a_sample(double points_a_sample);

    bool check_topology(int ninputs, int noutputs) override;
    bool start() override;

private:
    bool step(std::vector<Input>& inputs) override;
    void end_of_input() override;
    bool tells_channel() const { return emulator_.single() != nullptr && is_connected(1); }
    kernel::PerAntenna<gr_complex*> room();
    void pass_on(size_t count);

    std::mutex emulator_mutex_;
    kernel::AntennaEmulator emulator_;
    double input_per_output_;
    double announced_noise_var_ = -1;
    uint64_t taken_ = 0;
    uint64_t emitted_ = 0;
    std::vector<tag_t> tags_;
    std::vector<std::vector<gr_complex>> samples_;
    std::vector<gr_complex> true_channel_;
};

} // namespace gr::otfs
