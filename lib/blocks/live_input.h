// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/kernel/format/air_format.h>

#include <optional>

namespace gr::otfs {

/// Whether a radio, a sound card or a UDP socket feeds a running block. Those do not wait for it.
bool has_live_source(const gr::block& block);

/// Whether a radio or a sound card feeds a running block. Those have a clock.
bool has_radio_source(const gr::block& block);
/// The radios and sound cards that a running block feeds.
std::vector<block_sptr> radio_sinks(const gr::block& block);

/// The samples that a HackRF's driver gives at a time.
constexpr size_t hackrf_transfer = 131072;
/// The buffer that a radio's source needs. That driver loses and repeats samples if it must wait
/// for room.
constexpr long source_buffer_items = 32 * hackrf_transfer;

/// What to tell the user if a SoapySDR source with a small buffer feeds a running block.
std::optional<std::string> advice_on_source_buffer(const gr::block& block);

/// Of the steady clock.
double now_s();

/// How late a frame may be before work is shed. The buffers hold two or three times as much.
double tolerated_delay_s(const kernel::AirFormat& format);

/// Says when a block that kept pace with a live source would reach its present sample.
class Pace
{
public:
    explicit Pace(double sample_rate_hz) : sample_rate_hz_(sample_rate_hz) {}

    double due_s() const { return due_s_; }
    /// The block has taken all that there is.
    void catch_up() { has_caught_up_ = true; }
    void advance(size_t samples);

private:
    double sample_rate_hz_;
    double due_s_ = 0;
    bool has_caught_up_ = true;
};

} // namespace gr::otfs
