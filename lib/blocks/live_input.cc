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
bool is_live(const gr::block& source)
{
    const std::string type = boost::core::demangle(typeid(source).name());
    const auto starts_it = [&type](const char* prefix) { return type.rfind(prefix, 0) == 0; };
    // The last ones are those of gr-osmosdr.
    const auto prefixes = {"gr::uhd::",       "gr::soapy::",    "gr::iio::",        "gr::audio::",
                           "gr::limesdr::",   "gr::bladeRF::",  "gr::network::udp", "hackrf_source",
                           "rtl_source",      "rtl_tcp_source", "bladerf_source",   "airspy_source",
                           "airspyhf_source", "soapy_source"};
    return std::any_of(prefixes.begin(), prefixes.end(), starts_it);
}

} // namespace

bool has_live_source(const gr::block& block)
{
    std::vector<block_detail_sptr> open = {block.detail()};
    std::set<block_sptr> seen;
    while (!open.empty()) {
        const block_detail_sptr detail = open.back();
        open.pop_back();
        for (int port = 0; detail && port < detail->ninputs(); ++port) {
            const buffer_reader_sptr reader = detail->input(port);
            const block_sptr writer = reader ? reader->buffer()->link() : nullptr;
            if (!writer || !seen.insert(writer).second)
                continue;
            if (is_live(*writer))
                return true;
            open.push_back(writer->detail());
        }
    }
    return false;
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
