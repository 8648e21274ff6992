// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR module with the radios of virtual_models.h. virtual_radio.py describes them.
#include "virtual_models.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <atomic>
#include <optional>

namespace {

using air::Sample;
using models::Model;
using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;

constexpr int TX = SOAPY_SDR_TX;
constexpr int RX = SOAPY_SDR_RX;
constexpr double wrong_port_db = 30;
// A radio that is too fast for its USB gets this many samples through between two gaps.
constexpr size_t usb_buffer = 4096;
// A longer underflow is cut short, to keep the air's file small.
constexpr size_t longest_gap = 1 << 21;
// Without a time, each channel begins a burst when its own first packet has come over the bus.
constexpr size_t untimed_lag = 400;

class VirtualRadio : public SoapySDR::Device
{
public:
    explicit VirtualRadio(Model model) : model_(std::move(model))
    {
        for (const int direction : {TX, RX}) {
            for (Channel& channel : sides_[direction].channels) {
                channel.filter_hz = model_.first_filter_hz;
                channel.gain_db = traits(direction).gain_db.minimum();
            }
        }
    }

    std::string getDriverKey() const override { return model_.driver; }
    std::string getHardwareKey() const override { return model_.label; }
    size_t getNumChannels(int direction) const override
    {
        return traits(direction).ports.empty() ? 0 : model_.channels;
    }
    bool getFullDuplex(int, size_t) const override { return true; }
    Names getStreamFormats(int, size_t) const override { return {"CF32"}; }
    size_t getStreamMTU(Stream*) const override { return model_.packet_samples; }

    Names listAntennas(int direction, size_t) const override
    {
        Names names;
        for (const models::Port& port : traits(direction).ports)
            names.push_back(port.name);
        return names;
    }
    void setAntenna(int direction, size_t channel, const std::string& name) override
    {
        const Names names = listAntennas(direction, 0);
        const auto found = std::find(names.begin(), names.end(), name);
        if (found == names.end())
            throw std::runtime_error("unknown antenna name " + name);
        sides_[direction].channels.at(channel).port = found - names.begin();
        record(direction, "antenna_" + name, 1, channel);
    }
    std::string getAntenna(int direction, size_t channel) const override
    {
        return port(direction, channel).name;
    }

    bool hasGainMode(int direction, size_t) const override { return direction == RX; }
    void setGainMode(int direction, size_t, bool automatic) override
    {
        agc_ = automatic;
        record(direction, "agc", automatic ? 1 : 0);
    }
    bool getGainMode(int, size_t) const override { return agc_; }
    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int direction, size_t) const override { return traits(direction).gain_db; }
    Range getGainRange(int direction, size_t, const std::string&) const override
    {
        return traits(direction).gain_db;
    }
    void setGain(int direction, size_t channel, double db) override
    {
        setGain(direction, channel, "PGA", db);
    }
    void setGain(int direction, size_t channel, const std::string& name, double db) override
    {
        const Range range = traits(direction).gain_db;
        db = range.step() > 0 ? range.step() * std::floor(db / range.step() + 1e-6) : db;
        db = std::clamp(db, range.minimum(), range.maximum());
        record(direction, name, sides_[direction].channels.at(channel).gain_db = db, channel);
    }
    double getGain(int direction, size_t channel) const override
    {
        return getGain(direction, channel, "PGA");
    }
    double getGain(int direction, size_t channel, const std::string&) const override
    {
        // An AGC rises to the top in the silence before each burst.
        return direction == RX && agc_ ? model_.rx.gain_db.maximum()
                                       : sides_[direction].channels.at(channel).gain_db.load();
    }

    Names listFrequencies(int, size_t) const override
    {
        return model_.master_clock_hz > 0 ? Names{"RF", "BB"} : Names{"RF"};
    }
    RangeList getFrequencyRange(int, size_t, const std::string& name) const override
    {
        return {name == "RF" ? model_.band_hz : Range(-30e6, 30e6)};
    }
    void setFrequency(int direction, size_t channel, const std::string& name, double hz,
                      const Kwargs&) override
    {
        Side& side = sides_[direction];
        (name == "RF" ? side.lo_hz : side.channels.at(channel).shift_hz) = hz;
        record(direction, name, hz, channel);
    }
    double getFrequency(int direction, size_t channel, const std::string& name) const override
    {
        const Side& side = sides_[direction];
        return name == "RF" ? side.lo_hz : side.channels.at(channel).shift_hz;
    }

    RangeList getBandwidthRange(int, size_t) const override { return model_.filters_hz; }
    void setBandwidth(int direction, size_t channel, double hz) override
    {
        // GRC's blocks pass 0 for no wish.
        if (hz > 0)
            record(direction, "filter", sides_[direction].channels.at(channel).filter_hz = hz,
                   channel);
    }
    double getBandwidth(int direction, size_t channel) const override
    {
        return sides_[direction].channels.at(channel).filter_hz;
    }

    RangeList getSampleRateRange(int, size_t) const override { return model_.rates_hz; }
    void setSampleRate(int direction, size_t, double hz) override
    {
        hz = std::clamp(hz, model_.rates_hz.front().minimum(), model_.rates_hz.back().maximum());
        if (model_.master_clock_hz > 0)
            hz = model_.master_clock_hz / std::round(model_.master_clock_hz / hz);
        sides_[direction].rate_hz = hz;
        clock_.suit(hz);
        record(direction, "rate", hz);
    }
    double getSampleRate(int direction, size_t) const override
    {
        return sides_[direction].rate_hz - model_.rate_shortfall_hz;
    }

    bool hasHardwareTime(const std::string&) const override { return model_.has_time; }
    long long getHardwareTime(const std::string&) const override { return clock_.now_s() * 1e9; }
    void setHardwareTime(long long ns, const std::string&) override
    {
        const std::lock_guard lock(mutex_);
        const double step_s = ns * 1e-9 - clock_.now_s();
        clock_.set(ns * 1e-9);
        first_sample_s_ += step_s;
        sent_until_s_ += step_s;
    }

    Stream* setupStream(int direction, const std::string& format,
                        const std::vector<size_t>& channels, const Kwargs&) override
    {
        if (format != "CF32")
            throw std::runtime_error("a virtual radio streams only CF32");
        sides_[direction].streamed = channels.empty() ? std::vector<size_t>{0} : channels;
        return reinterpret_cast<Stream*>(&sides_[direction]);
    }
    void closeStream(Stream*) override {}

    int activateStream(Stream* stream, int flags, long long time_ns, size_t) override
    {
        const std::lock_guard lock(mutex_);
        Side& side = *reinterpret_cast<Side*>(stream);
        if (!side.active.exchange(true) && &side == &rx_) {
            const bool timed = (flags & SOAPY_SDR_HAS_TIME) != 0;
            first_sample_s_ =
                (timed ? time_ns * 1e-9 : clock_.now_s()) - rx_.position / rx_.rate_hz;
            record(RX, "start_s", rx_time_s());
        }
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        const std::lock_guard lock(mutex_);
        Side& side = *reinterpret_cast<Side*>(stream);
        if (side.active.exchange(false) && &side == &tx_)
            end_burst();
        return 0;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags,
                    long long time_ns, long timeout_us) override
    {
        // UHD marks the edges of a stream with a write that has no buffer.
        const size_t size = buffers[0] == nullptr ? 0 : count;
        tx_.mishaps.hold_up(tx_.position);
        if (size > 0 && !await(tx_, sent_until_s_ - clock_.during(buffer_s_), timeout_us))
            return SOAPY_SDR_TIMEOUT;
        const std::lock_guard lock(mutex_);
        const bool ends = (flags & SOAPY_SDR_END_BURST) != 0;
        const double time_s = (flags & SOAPY_SDR_HAS_TIME) != 0 ? time_ns * 1e-9 : NAN;
        const double now_s = clock_.now_s();
        air::append_line("writes", size, ends, time_s, now_s);
        if (size > 0) {
            if (!burst_)
                begin_burst(model_.has_time ? time_s : NAN, now_s);
            else if (!burst_->late && now_s > sent_until_s_)
                underflow((now_s - sent_until_s_) * tx_.rate_hz);
            if (!burst_->late)
                send(buffers, size);
        }
        if (ends)
            end_burst();
        return static_cast<int>(count);
    }

    int readStreamStatus(Stream*, size_t& channels, int& flags, long long& time_ns,
                         long timeout_us) override
    {
        if (!model_.reports_losses)
            return SOAPY_SDR_NOT_SUPPORTED;
        for (long waited_us = 0; waited_us <= timeout_us; waited_us += 5000, air::sleep_s(0.005)) {
            const std::lock_guard lock(mutex_);
            if (!reports_.empty()) {
                const int code = reports_.front().first;
                time_ns = reports_.front().second * 1e9;
                reports_.pop_front();
                channels = 1;
                flags = SOAPY_SDR_HAS_TIME | (code == 0 ? SOAPY_SDR_END_BURST : 0);
                return code;
            }
        }
        return SOAPY_SDR_TIMEOUT;
    }

    int readStream(Stream*, void* const* buffers, size_t count, int& flags, long long& time_ns,
                   long timeout_us) override
    {
        flags = 0;
        rx_.mishaps.hold_up(rx_.position);
        count = std::min(count, model_.packet_samples);
        if (!await(rx_, rx_time_s() + count / rx_.rate_hz, timeout_us))
            return SOAPY_SDR_TIMEOUT;
        std::unique_lock lock(mutex_);
        auto& holes = rx_.mishaps.holes;
        plan_overflow();
        if (!holes.empty() && holes.begin()->first <= rx_.position) {
            const size_t lost = holes.extract(holes.begin()).mapped();
            receiver_.skip(lost);
            rx_.position += lost;
            rx_.since_gap = 0;
            record(RX, "lost", lost);
            if (model_.reports_losses) {
                SoapySDR::log(SOAPY_SDR_SSI, "O");
                return SOAPY_SDR_OVERFLOW;
            }
        }
        if (!holes.empty())
            count = std::min(count, holes.begin()->first - rx_.position);
        flags = model_.has_time ? SOAPY_SDR_HAS_TIME : 0;
        time_ns = std::llround(rx_time_s() * 1e9);
        std::vector<air::Ear> ears;
        for (const size_t channel : rx_.streamed) {
            // A USRP's own down-converter moves the spike out of the band.
            const Sample spike = rx_.channels.at(channel).shift_hz == 0 ? air::dc_spike : Sample();
            ears.push_back({front_end(RX, channel), spike,
                            static_cast<Sample*>(buffers[ears.size()]), channel});
        }
        // No radio gives up before the timeout, and GNU Radio lets a source that does sleep.
        for (long waited_us = 0; waited_us <= timeout_us; waited_us += 1000) {
            if (const size_t heard = receiver_.listen(ears, rx_time_s(), count)) {
                rx_.position += heard;
                rx_.since_gap += heard;
                return static_cast<int>(heard);
            }
            lock.unlock();
            air::sleep_s(0.001);
            lock.lock();
        }
        return SOAPY_SDR_TIMEOUT;
    }

private:
    struct Channel {
        std::atomic<double> shift_hz = 0, filter_hz = 0, gain_db = 0;
        std::atomic<size_t> port = 0;
    };

    struct Side {
        std::atomic<double> rate_hz = 1e6, lo_hz = 0;
        std::array<Channel, 2> channels;
        std::vector<size_t> streamed;
        std::atomic<bool> active = false;
        air::Mishaps mishaps;
        size_t position = 0;
        size_t since_gap = 0;
    };

    struct Burst {
        bool late = false;
        size_t samples = 0;
        /// Of the second channel.
        size_t lag = 0;
    };

    static void record(int direction, const std::string& name, double value, size_t channel = 0)
    {
        air::record((direction == TX ? "tx_" : "rx_") + name + (channel > 0 ? "_1" : ""), value);
    }

    const models::Direction& traits(int direction) const
    {
        return direction == TX ? model_.tx : model_.rx;
    }
    const models::Port& port(int direction, size_t channel) const
    {
        return traits(direction).ports.at(sides_[direction].channels.at(channel).port);
    }
    double rx_time_s() const { return first_sample_s_ + rx_.position / rx_.rate_hz; }

    air::FrontEnd front_end(int direction, size_t channel = 0) const
    {
        const Side& side = sides_[direction];
        const Channel& own = side.channels.at(channel);
        const models::Port& connector = port(direction, channel);
        const bool matched =
            side.lo_hz >= connector.lowest_hz && side.lo_hz <= connector.highest_hz;
        const double loss_db = traits(direction).gain_db.maximum() - getGain(direction, channel) +
                               (matched ? 0 : wrong_port_db);
        const double sign = direction == TX ? 1 : -1;
        return {side.rate_hz, side.lo_hz + sign * own.shift_hz,
                own.filter_hz - 2 * std::abs(own.shift_hz),
                traits(direction).full_scale_dbm - sign * loss_db};
    }

    /// Returns whether the stream works, and the clock has reached `time_s` within the timeout.
    bool await(const Side& side, double time_s, long timeout_us) const
    {
        const double limit_s = clock_.now_s() + clock_.during(timeout_us * 1e-6);
        if (!side.active && &side == &rx_) {
            air::sleep_s(0.002);
            return false;
        }
        const bool in_time = time_s <= limit_s && !side.mishaps.stalled(side.position);
        clock_.sleep_until(in_time ? time_s : limit_s);
        return in_time;
    }

    /// How many samples USB has failed to carry since the last gap.
    size_t usb_shortfall(const Side& side) const
    {
        const double excess = side.rate_hz / model_.usb_limit_hz - 1;
        return excess > 0 && side.since_gap >= usb_buffer ? side.since_gap * excess : 0;
    }

    /// A full buffer keeps what it holds, and what comes after is lost.
    void plan_overflow()
    {
        const double held = clock_.during(buffer_s_) * rx_.rate_hz;
        const double behind = (clock_.now_s() - rx_time_s()) * rx_.rate_hz;
        auto& holes = rx_.mishaps.holes;
        if (behind > held + 1 && rx_.position >= overflow_end_) {
            const size_t first = rx_.position + held;
            overflow_end_ = first + (holes[first] += behind - held);
        }
        if (const size_t lost = usb_shortfall(rx_))
            holes[rx_.position] += lost;
    }

    void report(int code, const char* letter)
    {
        if (model_.reports_losses) {
            reports_.emplace_back(code, sent_until_s_);
            if (letter != nullptr)
                SoapySDR::log(SOAPY_SDR_SSI, letter);
        }
    }

    /// An untimed burst starts with its first samples. One whose time has passed is dropped whole.
    void begin_burst(double time_s, double now_s)
    {
        const double free_s = std::max<double>(now_s, sent_until_s_);
        burst_ = Burst{time_s < free_s - 0.5 / tx_.rate_hz};
        if (burst_->late) {
            record(TX, "late", time_s);
            report(SOAPY_SDR_TIME_ERROR, "L");
            return;
        }
        const size_t place = transmitter_.begin();
        sent_until_s_ = std::isnan(time_s) ? free_s : time_s;
        record(TX, "burst_s", sent_until_s_);
        if (std::isnan(time_s))
            burst_->lag = untimed_lag;
        else
            receiver_.cue(place, time_s);
    }

    void end_burst()
    {
        if (burst_ && !burst_->late) {
            record(TX, "burst", burst_->samples);
            report(0, nullptr);
        }
        burst_.reset();
        transmitter_.end();
    }

    void underflow(size_t missed)
    {
        record(TX, "underflow", missed);
        report(SOAPY_SDR_UNDERFLOW, "U");
        transmitter_.send(front_end(TX), air::Samples(std::min(missed, longest_gap)));
        sent_until_s_ += missed / tx_.rate_hz;
        tx_.since_gap = 0;
    }

    static air::Samples converted(const void* buffer, size_t count)
    {
        const auto* samples = static_cast<const Sample*>(buffer);
        size_t wrapped = 0;
        const auto level = [&](float value) {
            const auto whole = static_cast<int>(value * 32767);
            wrapped += static_cast<int16_t>(whole) != whole ? 1 : 0;
            return static_cast<int16_t>(whole) / 32767.0F;
        };
        air::Samples sent(count);
        for (size_t i = 0; i < count; ++i)
            sent[i] = {level(samples[i].real()), level(samples[i].imag())};
        if (wrapped > 0)
            record(TX, "wrapped", wrapped);
        return sent;
    }

    void send(const void* const* buffers, size_t count)
    {
        if (const size_t missed = usb_shortfall(tx_))
            underflow(missed);
        if (tx_.streamed.size() > 1)
            transmitter_.send_second(front_end(TX), front_end(TX, 1), converted(buffers[1], count),
                                     burst_->lag);
        transmitter_.send(front_end(TX), converted(buffers[0], count));
        sent_until_s_ += count / tx_.rate_hz;
        burst_->samples += count;
        tx_.position += count;
        tx_.since_gap += count;
    }

    Model model_;
    air::Clock clock_;
    double buffer_s_ = air::number("buffer_s");
    std::mutex mutex_;
    Side sides_[2];
    Side& tx_ = sides_[TX];
    Side& rx_ = sides_[RX];
    std::atomic<bool> agc_ = model_.starts_with_agc;

    air::Transmitter transmitter_;
    std::optional<Burst> burst_;
    double sent_until_s_ = 0;
    std::deque<std::pair<int, double>> reports_;

    air::Receiver receiver_{model_.converter};
    double first_sample_s_ = 0;
    size_t overflow_end_ = 0;
};

template <Model (*describe)()>
SoapySDR::KwargsList find(const Kwargs& args)
{
    const Model model = describe();
    const bool another = args.count("serial") != 0 && args.at("serial") != "virtual";
    if ((another && model.driver != "audio") || !air::is_plugged_in(model.driver))
        return {};
    return {Kwargs{{"label", model.label}, {"serial", "virtual"}}};
}

template <Model (*describe)()>
SoapySDR::Device* make(const Kwargs& args)
{
    if (find<describe>(args).empty())
        throw std::runtime_error("no such virtual radio is plugged in");
    if (const std::string warning = air::control("warning"); !warning.empty())
        SoapySDR::log(SOAPY_SDR_WARNING, warning);
    if (const std::string refusal = air::control("refusal"); !refusal.empty())
        throw std::runtime_error(refusal);
    air::record("opened_" + describe().driver, 1);
    if (args.count("num_recv_frames") != 0)
        air::record("num_recv_frames", std::stod(args.at("num_recv_frames")));
    return new VirtualRadio(describe());
}

template <Model (*describe)()>
SoapySDR::Registry registered()
{
    return {describe().driver, find<describe>, make<describe>, SOAPY_SDR_ABI_VERSION};
}

const SoapySDR::Registry drivers[] = {
    registered<models::usrp>(),      registered<models::b210>(), registered<models::pluto>(),
    registered<models::rtlsdr>(),    registered<models::lime>(), registered<models::bladerf>(),
    registered<models::sound_card>()};

} // namespace
