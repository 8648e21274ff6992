// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_info.h"

namespace gr::otfs {

const Keys& keys()
{
    // Never destroyed, since a flowgraph may still run while the process exits.
    static const Keys& all = *new Keys;
    return all;
}

pmt::pmt_t as_dictionary(const pmt::pmt_t& value)
{
    if (!value || !pmt::is_dict(value))
        return pmt::make_dict();
    pmt::pmt_t rest = value;
    while (pmt::is_pair(rest) && pmt::is_pair(pmt::car(rest)))
        rest = pmt::cdr(rest);
    return pmt::is_null(rest) ? value : pmt::make_dict();
}

std::optional<double> as_number(const pmt::pmt_t& value)
{
    if (!value)
        return std::nullopt;
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    if ((pmt::is_real(value) || pmt::is_integer(value)) && std::isfinite(pmt::to_double(value)))
        return pmt::to_double(value);
    return std::nullopt;
}

std::optional<double> number_in(const pmt::pmt_t& dictionary, const pmt::pmt_t& key)
{
    return as_number(pmt::dict_ref(dictionary, key, pmt::PMT_NIL));
}

std::optional<kernel::RadioTime> as_time(const pmt::pmt_t& value)
{
    std::optional<double> seconds = as_number(value);
    std::optional<double> fraction = 0.0;
    if (value && pmt::is_tuple(value) && pmt::length(value) == 2) {
        seconds = as_number(pmt::tuple_ref(value, 0));
        fraction = as_number(pmt::tuple_ref(value, 1));
    } else if (value && pmt::is_pair(value)) {
        seconds = as_number(pmt::car(value));
        fraction = as_number(pmt::cdr(value));
    }
    // Up to here a double holds every whole second.
    constexpr double latest_s = 9e15;
    if (!seconds || !fraction || *seconds < 0 || *seconds > latest_s ||
        std::abs(*fraction) > latest_s || *seconds + *fraction < 0)
        return std::nullopt;
    return kernel::RadioTime().plus(*seconds).plus(*fraction);
}

std::optional<kernel::RadioTime> time_in(const pmt::pmt_t& dictionary, const pmt::pmt_t& key)
{
    return as_time(pmt::dict_ref(dictionary, key, pmt::PMT_NIL));
}

pmt::pmt_t from_time(const kernel::RadioTime& time)
{
    return pmt::make_tuple(pmt::from_uint64(time.seconds), pmt::from_double(time.fraction));
}

pmt::pmt_t with_sample(const pmt::pmt_t& dictionary, uint64_t sample)
{
    return pmt::dict_add(dictionary, keys().sample, pmt::from_uint64(sample));
}

pmt::pmt_t with_measurements(pmt::pmt_t dictionary, const kernel::Measurements& measured)
{
    dictionary = with_sample(dictionary, measured.sample);
    if (measured.rx_time)
        dictionary = pmt::dict_add(dictionary, keys().rx_time, from_time(*measured.rx_time));
    dictionary = pmt::dict_add(dictionary, keys().cfo_hz, pmt::from_double(measured.cfo_hz));
    if (measured.antennas > 1) {
        std::vector<double> snrs_db(measured.antennas);
        for (int antenna = 0; antenna < measured.antennas; ++antenna)
            snrs_db[antenna] = measured.antenna_snr_db(antenna);
        dictionary = pmt::dict_add(dictionary, keys().antenna_snr_db,
                                   pmt::init_f64vector(snrs_db.size(), snrs_db));
    }
    return pmt::dict_add(dictionary, keys().snr_db, pmt::from_double(measured.snr_db()));
}

kernel::Measurements measurements_in(const pmt::pmt_t& dictionary)
{
    const auto read = [&](const pmt::pmt_t& key, double lowest, double highest) {
        return std::clamp(number_in(dictionary, key).value_or(0), lowest, highest);
    };
    return {static_cast<int64_t>(read(keys().sample, 0, 9e18)), read(keys().cfo_hz, -1e12, 1e12),
            std::pow(10.0, read(keys().snr_db, -100, 100) / 10),
            pmt::dict_has_key(dictionary, keys().cfo_is_ambiguous),
            time_in(dictionary, keys().rx_time)};
}

pmt::pmt_t channel_info(int first_delay, int taps, double noise_var)
{
    pmt::pmt_t info = pmt::make_dict();
    info = pmt::dict_add(info, keys().first_delay, pmt::from_long(first_delay));
    info = pmt::dict_add(info, keys().taps, pmt::from_long(taps));
    return pmt::dict_add(info, keys().noise_var, pmt::from_double(noise_var));
}

pmt::pmt_t to_pdu(const std::vector<uint8_t>& bytes)
{
    return pmt::cons(pmt::make_dict(), pmt::init_u8vector(bytes.size(), bytes.data()));
}

std::optional<PduBytes> bytes_in(const pmt::pmt_t& message)
{
    if (!message || !pmt::is_pair(message) || !pmt::cdr(message) ||
        !pmt::is_u8vector(pmt::cdr(message)))
        return std::nullopt;
    PduBytes bytes;
    bytes.data = pmt::u8vector_elements(pmt::cdr(message), bytes.size);
    return bytes;
}

pmt::pmt_t done_message()
{
    return pmt::cons(pmt::intern("done"), pmt::from_long(1));
}

pmt::pmt_t to_pdu(const kernel::Packet& packet, int frames)
{
    const kernel::Mode& mode = packet.header.mode;
    pmt::pmt_t info = with_measurements(pmt::make_dict(), packet.measured);
    const auto add = [&info](const char* key, const pmt::pmt_t& value) {
        info = pmt::acons(pmt::intern(key), value, info); // dict_add() would look for the key first
    };
    add("seq", pmt::from_long(packet.header.seq));
    add("frames", pmt::from_long(frames));
    add("modulation", pmt::intern(mode.modulation_name()));
    add("code", pmt::intern(mode.code_name()));
    add("code_rate", pmt::intern(mode.code_rate_name()));
    return pmt::cons(info, pmt::init_u8vector(packet.payload.size(), packet.payload));
}

const char* counter_name(kernel::FrameStatus status)
{
    switch (status) {
    case kernel::FrameStatus::ok:
        return "good_frames";
    case kernel::FrameStatus::bad_header:
        return "bad_headers";
    case kernel::FrameStatus::unsupported_header:
        return "unsupported_headers";
    default:
        return "bad_payloads";
    }
}

} // namespace gr::otfs
