// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/snapshot.h"

#include <gnuradio/otfs/kernel/channel/delay_doppler.h>

#include "blocks/frame_info.h"

namespace gr::otfs {
namespace {

const char* status_name(kernel::FrameStatus status)
{
    switch (status) {
    case kernel::FrameStatus::ok:
        return "ok";
    case kernel::FrameStatus::bad_header:
        return "bad_header";
    case kernel::FrameStatus::unsupported_header:
        return "unsupported_header";
    default:
        return "bad_payload";
    }
}

/// An estimator leaves out empty taps, which would make a picture's axis jump from frame to frame.
kernel::DelayDopplerResponse over_pilot_window(const kernel::ChannelMatrix& channel)
{
    kernel::DelayDopplerResponse response = delay_doppler_response(channel);
    const kernel::Pilot& pilot = channel.frame().pilot();
    const int first = std::min(response.first_delay, pilot.first_delay);
    const int end =
        std::max(response.first_delay + response.delays, pilot.first_delay + pilot.taps);
    const size_t width = response.dopplers;
    response.gains.insert(response.gains.begin(), (response.first_delay - first) * width,
                          kernel::cfloat());
    response.gains.resize((end - first) * width);
    response.first_delay = first;
    response.delays = end - first;
    return response;
}

template <class ValueAt>
pmt::pmt_t axis(int count, ValueAt value_at)
{
    std::vector<double> values(count);
    for (int i = 0; i < count; ++i)
        values[i] = value_at(i);
    return pmt::init_f64vector(values.size(), values);
}

} // namespace

pmt::pmt_t make_snapshot(const kernel::FrameReceiver& receiver, const kernel::ReceivedFrame& frame,
                         const kernel::LinkFormat& link)
{
    pmt::pmt_t snapshot = with_measurements(pmt::make_dict(), frame.measured);
    const auto add = [&snapshot](const char* key, const pmt::pmt_t& value) {
        snapshot = pmt::dict_add(snapshot, pmt::intern(key), value);
    };
    add("status", pmt::intern(status_name(frame.status)));
    add("mirrored", pmt::from_bool(frame.mirrored));
    add("is_rank_one", pmt::from_bool(frame.is_rank_one));
    add("jammed_time", pmt::from_double(frame.jamming.time));
    add("jammed_band", pmt::from_double(frame.jamming.band));
    if (frame.has_header()) {
        add("seq", pmt::from_long(frame.header.seq));
        add("modulation", pmt::intern(frame.header.mode.modulation_name()));
    }

    const kernel::DelayDopplerResponse response = over_pilot_window(receiver.channel());
    const double rate_hz = link.symbol_rate_hz();
    const double bin_hz = rate_hz / link.frame().cells();
    add("response", pmt::init_c32vector(response.gains.size(), response.gains));
    add("delays_s",
        axis(response.delays, [&](int d) { return (response.first_delay + d) / rate_hz; }));
    add("dopplers_hz",
        axis(response.dopplers, [&](int k) { return response.doppler(k) * bin_hz; }));
    const std::vector<kernel::cfloat> symbols = receiver.payload_symbols();
    add("symbols", pmt::init_c32vector(symbols.size(), symbols));
    return snapshot;
}

pmt::pmt_t with_counts(pmt::pmt_t snapshot, const std::map<std::string, uint64_t>& counters)
{
    for (const char* name : {"packets", "payload_bytes", "lost_packets", "good_frames"})
        snapshot = pmt::dict_add(snapshot, pmt::intern(name), pmt::from_uint64(counters.at(name)));
    const uint64_t bad = counters.at("bad_headers") + counters.at("bad_payloads") +
                         counters.at("unsupported_headers");
    return pmt::dict_add(snapshot, pmt::intern("bad_frames"), pmt::from_uint64(bad));
}

} // namespace gr::otfs
