// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio_block.h"

#include "blocks/live_input.h"
#include "blocks/subscribers.h"

#include <iomanip>
#include <sstream>

namespace gr::otfs {
namespace {

std::vector<std::string> with_radio_counters(std::vector<std::string> names)
{
    names.insert(names.end(), {"samples", "clipped", "lost_samples"});
    return names;
}

} // namespace

radio_block::radio_block(const kernel::Resampler::Settings& settings, int antennas,
                         double radio_rate_hz, std::optional<bool> is_live, const std::string& name,
                         std::vector<std::string> counter_names)
    : resampler(settings, antennas, name, with_radio_counters(std::move(counter_names))),
      radio_rate_hz_(radio_rate_hz), told_live_(is_live)
{
    message_port_register_out(status_port_);
}

bool radio_block::start()
{
    const bool result = resampler::start();
    is_live_ = told_live_ ? *told_live_ : finds_radio();
    clock_ = ClockWatch(uncertainty() / radio_rate_hz_);
    watched_ = 0;
    judged_ = 0;
    return result;
}

void radio_block::measure(int antenna, const gr_complex* samples, size_t count)
{
    // Under the largest value of any driver's 8 bits, however it scales them.
    constexpr float full_scale = 0.98F;
    const kernel::Level more =
        kernel::measure_level(samples, full_scale, static_cast<ptrdiff_t>(count));
    level_ = {level_.energy + more.energy, std::max(level_.peak, more.peak),
              level_.clipped + more.clipped};
    measured_ += count;
    if (antenna == 0)
        this->count("samples", count);
    if (more.clipped > 0)
        this->count("clipped", more.clipped);
}

uint64_t radio_block::watch_clock(int64_t samples)
{
    const double stream_s = static_cast<double>(samples) / radio_rate_hz_;
    const double lost_s = is_live_ && samples > 0 ? clock_.observe(now_s(), stream_s) : 0;
    watched_ = samples;
    judged_ = is_live_ ? std::llround(clock_.judged_s() * radio_rate_hz_) : samples;
    return std::llround(lost_s * radio_rate_hz_);
}

std::string radio_block::duration_of(uint64_t samples) const
{
    std::ostringstream text;
    text << std::fixed << std::setprecision(1)
         << 1e3 * static_cast<double>(samples) / radio_rate_hz_ << " ms";
    return text.str();
}

void radio_block::publish_status()
{
    constexpr double period_s = 0.1;
    if (measured_ == 0 || now_s() - published_s_ < period_s)
        return;
    const std::vector<Subscriber> subscribers = ready_subscribers(*this, status_port_);
    if (subscribers.empty())
        return;
    pmt::pmt_t status = pmt::make_dict();
    const auto add = [&status](const std::string& key, const pmt::pmt_t& value) {
        status = pmt::dict_add(status, pmt::intern(key), value);
    };
    const auto decibels = [](double power) {
        return pmt::from_double(10 * std::log10(std::max(power, 1e-15)));
    };
    for (const auto& [name, value] : counters())
        add(name, pmt::from_uint64(value));
    add("rate_hz", pmt::from_double(radio_rate_hz_));
    add("level_dbfs", decibels(level_.energy / static_cast<double>(measured_)));
    add("peak_dbfs", decibels(static_cast<double>(level_.peak) * level_.peak));
    add("is_clipping", pmt::from_bool(level_.clipped > 0));
    for (const Subscriber& subscriber : subscribers)
        subscriber.block->_post(subscriber.port, status);
    level_ = {};
    measured_ = 0;
    published_s_ = now_s();
}

} // namespace gr::otfs
