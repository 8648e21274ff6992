// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/live_input.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <boost/core/demangle.hpp>

#include <chrono>
#include <set>
#include <utility>

namespace gr::otfs {
namespace {

/// By its class, since the blocks' own names are as vague as "source".
bool is_from(const gr::block& block, std::initializer_list<const char*> prefixes)
{
    const std::string type = boost::core::demangle(typeid(block).name());
    return std::any_of(prefixes.begin(), prefixes.end(),
                       [&type](const char* prefix) { return type.rfind(prefix, 0) == 0; });
}

bool is_radio(const block_sptr& block)
{
    // The last ones are those of gr-osmosdr.
    return is_from(*block, {"gr::uhd::", "gr::soapy::", "gr::iio::", "gr::audio::", "gr::limesdr::",
                            "gr::bladeRF::", "hackrf_s", "rtl_source", "rtl_tcp_source",
                            "bladerf_s", "airspy_source", "airspyhf_source", "soapy_s"});
}

std::vector<block_sptr> writers_to(block_detail& detail)
{
    std::vector<block_sptr> writers;
    for (int port = 0; port < detail.ninputs(); ++port)
        if (const buffer_reader_sptr reader = detail.input(port))
            writers.push_back(reader->buffer()->link());
    return writers;
}

std::vector<block_sptr> readers_of(block_detail& detail)
{
    std::vector<block_sptr> readers;
    for (int port = 0; port < detail.noutputs(); ++port)
        for (size_t i = 0; i < detail.output(port)->nreaders(); ++i)
            readers.push_back(detail.output(port)->reader(i)->link());
    return readers;
}

/// Every block that the streams lead to, in the direction of `neighbours`.
std::set<block_sptr> reachable(const gr::block& block,
                               std::vector<block_sptr> (*neighbours)(block_detail&))
{
    std::vector<block_detail_sptr> open = {block.detail()};
    std::set<block_sptr> seen;
    while (!open.empty()) {
        const block_detail_sptr detail = open.back();
        open.pop_back();
        for (const block_sptr& next : detail ? neighbours(*detail) : std::vector<block_sptr>())
            if (next && seen.insert(next).second)
                open.push_back(next->detail());
    }
    return seen;
}

} // namespace

bool has_live_source(const gr::block& block)
{
    const std::set<block_sptr> before = reachable(block, writers_to);
    return std::any_of(before.begin(), before.end(), [](const block_sptr& source) {
        return is_radio(source) || is_from(*source, {"gr::network::udp"});
    });
}

bool has_radio_source(const gr::block& block)
{
    const std::set<block_sptr> before = reachable(block, writers_to);
    return std::any_of(before.begin(), before.end(), is_radio);
}

std::vector<block_sptr> radio_sinks(const gr::block& block)
{
    const std::set<block_sptr> after = reachable(block, readers_of);
    std::vector<block_sptr> radios;
    std::copy_if(after.begin(), after.end(), std::back_inserter(radios), is_radio);
    return radios;
}

std::optional<std::string> advice_on_source_buffer(const gr::block& block)
{
    for (const block_sptr& source : reachable(block, writers_to))
        if (is_from(*source, {"gr::soapy::"}) &&
            source->detail()->output(0)->bufsize() < source_buffer_items / 4)
            return "the SoapySDR source's buffer is so small that a HackRF loses and repeats "
                   "samples: put an OTFS Radio Adapter after it, or set its Minoutbuf to " +
                   std::to_string(source_buffer_items);
    return std::nullopt;
}

double now_s()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

double tolerated_delay_s(const kernel::AirFormat& format)
{
    const double burst_s =
        format.burst_samples() / (format.symbol_rate_hz() * format.samples_per_symbol());
    return std::max(8e-3, 3 * burst_s);
}

void Pace::advance(size_t samples)
{
    // A driver hands over many milliseconds at once, and the block has as long to work on them.
    // That lead shrinks a little, so that a fast crystal builds up none. Samples that the radio
    // dropped are never due, so catching up also ends all lateness.
    constexpr double longest_lead_s = 0.1;
    constexpr double kept = 0.98;
    const double now = now_s();
    if (std::exchange(has_caught_up_, false))
        due_s_ = std::max(due_s_, now);
    due_s_ = std::min(due_s_ + kept * static_cast<double>(samples) / sample_rate_hz_,
                      now + longest_lead_s);
}

} // namespace gr::otfs
