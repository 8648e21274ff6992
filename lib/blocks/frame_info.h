// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The tags and dictionaries that travel with frames. Whatever is read here may come from a user.
#include <gnuradio/io_signature.h>
#include <gnuradio/otfs/kernel/link/frame_receiver.h>
#include <pmt/pmt.h>

#include <array>

namespace gr::otfs {

struct Keys {
    pmt::pmt_t frame = pmt::intern("otfs_frame");
    pmt::pmt_t packet_len = pmt::intern("packet_len");
    pmt::pmt_t channel = pmt::intern("otfs_channel");
    pmt::pmt_t noise_var = pmt::intern("noise_var");
    pmt::pmt_t first_delay = pmt::intern("first_delay");
    pmt::pmt_t taps = pmt::intern("taps");
    pmt::pmt_t header = pmt::intern("header");
    pmt::pmt_t seq = pmt::intern("seq");
    pmt::pmt_t sample = pmt::intern("sample");
    pmt::pmt_t snr_db = pmt::intern("snr_db");
    pmt::pmt_t antennas = pmt::intern("antennas");
    pmt::pmt_t antenna_snr_db = pmt::intern("antenna_snr_db");
    pmt::pmt_t cfo_hz = pmt::intern("cfo_hz");
    pmt::pmt_t cfo_is_ambiguous = pmt::intern("cfo_is_ambiguous");
    pmt::pmt_t due_s = pmt::intern("due_s");
    pmt::pmt_t tx_time = pmt::intern("tx_time");
    pmt::pmt_t tx_modulation = pmt::intern("tx_modulation");
    pmt::pmt_t tx_code = pmt::intern("tx_code");
    pmt::pmt_t tx_code_rate = pmt::intern("tx_code_rate");
    pmt::pmt_t rx_time = pmt::intern("rx_time");
    pmt::pmt_t rx_rate = pmt::intern("rx_rate");
    pmt::pmt_t rx_freq = pmt::intern("rx_freq");
    pmt::pmt_t received = pmt::intern("otfs_received");
    pmt::pmt_t found = pmt::intern("otfs_found");
    pmt::pmt_t in = pmt::intern("in");
    pmt::pmt_t out = pmt::intern("out");
    pmt::pmt_t system = pmt::intern("system");
    /// Every lookup in a dictionary uses these, and PMT would free them at exit.
    std::array<pmt::pmt_t, 3> constants = {pmt::PMT_NIL, pmt::PMT_F, pmt::PMT_T};
};

const Keys& keys();

inline io_signature::sptr complex_ports(int least, int most)
{
    return io_signature::make(least, most, most == 0 ? 0 : sizeof(kernel::cfloat));
}

/// One for each antenna.
inline io_signature::sptr antenna_ports(int antennas)
{
    kernel::check_antennas(antennas);
    return complex_ports(antennas, antennas);
}

/// For the blocks that read one antenna, stage by stage.
inline void require_one_layer(const kernel::AirFormat& format)
{
    kernel::require(format.layers() == 1, "the link has ", format.layers(),
                    " layers, and this block takes one: use a receiver or a frame_receiver");
}

/// The value if it is a well-formed dictionary, or else an empty one.
pmt::pmt_t as_dictionary(const pmt::pmt_t& value);

/// The value if it is a finite real number.
std::optional<double> as_number(const pmt::pmt_t& value);
std::optional<double> number_in(const pmt::pmt_t& dictionary, const pmt::pmt_t& key);

/// The value if it is a time: whole seconds and a fraction in a tuple or a pair, or just seconds.
std::optional<kernel::RadioTime> as_time(const pmt::pmt_t& value);
std::optional<kernel::RadioTime> time_in(const pmt::pmt_t& dictionary, const pmt::pmt_t& key);
/// The tuple that gr-uhd reads and writes.
pmt::pmt_t from_time(const kernel::RadioTime& time);

pmt::pmt_t with_sample(const pmt::pmt_t& dictionary, uint64_t sample);
pmt::pmt_t with_measurements(pmt::pmt_t dictionary, const kernel::Measurements& measured);
kernel::Measurements measurements_in(const pmt::pmt_t& dictionary);

/// The value of the tag "otfs_channel", which describes the stream of taps that follows it.
pmt::pmt_t channel_info(int first_delay, int taps, double noise_var);

pmt::pmt_t to_pdu(const kernel::Packet& packet, int frames);
/// With an empty dictionary.
pmt::pmt_t to_pdu(const std::vector<uint8_t>& bytes);

/// They last as long as their message.
struct PduBytes {
    const uint8_t* data = nullptr;
    size_t size = 0;
};

/// The bytes, if the message is a PDU.
std::optional<PduBytes> bytes_in(const pmt::pmt_t& message);

/// What tells a block's port "system" that its sender is done.
pmt::pmt_t done_message();

/// The counter of frames that ended with this status.
const char* counter_name(kernel::FrameStatus status);

} // namespace gr::otfs
