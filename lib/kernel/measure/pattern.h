// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/measurements.h>
#include <gnuradio/otfs/kernel/link/burst_shaper.h>
#include <gnuradio/otfs/kernel/link/packet_encoder.h>
#include <gnuradio/otfs/kernel/waveform/modulator.h>

#include <optional>

namespace gr::otfs::kernel {

/// What a frame of the test pattern says in its header's sequence number. Its payload follows from
/// that number, so a receiver knows it even if it does not decode.
///
/// A cycle is one frame of each link. docs/format.md describes the pattern.
struct OTFS_API PatternLabel {
    static constexpr int max_links = 8;
    static constexpr int count_bits = 25;
    static constexpr uint32_t max_count = (1U << count_bits) - 1;
    static constexpr int announcement_period = 4;

    /// Whether `count` is the number of cycles in the whole run, or 0 if that has no end. Otherwise
    /// it is the number of this cycle, modulo max_count + 1.
    bool announces = false;
    int link = 0;
    int links = 1;
    uint32_t count = 0;

    static PatternLabel of(int link, int links, uint64_t cycle, uint32_t cycles);
    /// Empty for most numbers of ordinary packets.
    static std::optional<PatternLabel> unpack(uint32_t seq);
    uint32_t pack() const;
};

/// Makes one link's frames of the pattern. Each holds one packet that fills it.
class OTFS_API PatternEncoder
{
public:
    explicit PatternEncoder(const LinkFormat& link);

    static int packet_bytes(const LinkFormat& link);

    /// The whole grid, valid until the next call.
    const std::vector<cfloat>& grid_of(uint32_t seq);
    /// That of the last grid.
    const std::vector<uint8_t>& payload() const { return payload_; }

private:
    Frame frame_;
    PacketEncoder encoder_;
    std::vector<uint8_t> payload_;
    std::vector<cfloat> symbols_;
    std::vector<cfloat> grid_;
};

/// The same frames as bursts.
class OTFS_API PatternTransmitter
{
public:
    explicit PatternTransmitter(const LinkFormat& link);

    int burst_samples() const { return burst_samples_; }
    /// Writes a burst for each of the link's layers.
    void transmit(const PatternLabel& label, const PerAntenna<cfloat*>& bursts);

private:
    PatternEncoder encoder_;
    Modulator modulator_;
    BurstShaper shaper_;
    std::vector<cfloat> symbols_;
    int burst_samples_;
};

} // namespace gr::otfs::kernel
