// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR module with two virtual radios. support/virtual_radio.py describes them.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <deque>
#include <fstream>
#include <random>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;
using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::Stream;

constexpr size_t hackrf_buffer = 131072;
constexpr size_t hackrf_queue = 19 * hackrf_buffer;
constexpr double master_clock_hz = 200e6;
// The radio's clock waits this long for the host, so that a busy computer causes no underrun.
constexpr double patience_s = 0.5;

class VirtualRadio : public SoapySDR::Device
{
public:
    VirtualRadio(bool hackrf, std::string folder)
        : hackrf_(hackrf), full_scale_(hackrf ? 127 : 32767), folder_(std::move(folder)),
          noise_(1 << 16)
    {
        std::mt19937 random(1);
        std::normal_distribution<float> normal(0, 0.005F);
        for (Sample& sample : noise_)
            sample = {normal(random), normal(random)};
        std::ifstream listed(folder_ + "/echoes");
        for (Echo echo; listed >> echo.delay >> echo.doppler_hz >> echo.gain;)
            echoes_.push_back(echo);
    }

    std::string getDriverKey() const override { return hackrf_ ? "HackRF" : "VirtualUSRP"; }
    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return !hackrf_; }
    Names getStreamFormats(int, size_t) const override { return {"CF32"}; }
    size_t getStreamMTU(Stream*) const override { return hackrf_ ? hackrf_buffer : 2040; }

    Names listAntennas(int direction, size_t) const override
    {
        return hackrf_ || direction == SOAPY_SDR_TX ? Names{"TX/RX"} : Names{"TX/RX", "RX2"};
    }
    void setAntenna(int direction, size_t, const std::string& name) override
    {
        record(direction, "antenna_" + name, 1);
    }

    Names listGains(int direction, size_t) const override
    {
        if (!hackrf_)
            return {"PGA"};
        return direction == SOAPY_SDR_TX ? Names{"VGA", "AMP"} : Names{"LNA", "AMP", "VGA"};
    }
    Range getGainRange(int direction, size_t, const std::string& name) const override
    {
        if (name == "VGA")
            return direction == SOAPY_SDR_TX ? Range(0, 47, 1) : Range(0, 62, 2);
        return name == "AMP" ? Range(0, 14, 14) : name == "LNA" ? Range(0, 40, 8) : Range(0, 76, 1);
    }
    void setGain(int direction, size_t, const std::string& name, double gain) override
    {
        record(direction, name, gain);
    }

    Names listFrequencies(int, size_t) const override
    {
        return hackrf_ ? Names{"RF"} : Names{"RF", "BB"};
    }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& name) const override
    {
        return {name == "RF" ? Range(1e6, 6e9) : hackrf_ ? Range(0, 0) : Range(-30e6, 30e6)};
    }
    void setFrequency(int direction, size_t, const std::string& name, double hz,
                      const Kwargs&) override
    {
        (name == "RF" ? sides_[direction].lo_hz : sides_[direction].shift_hz) = hz;
        record(direction, name, hz);
    }
    double getFrequency(int direction, size_t, const std::string& name) const override
    {
        return name == "RF" ? sides_[direction].lo_hz : sides_[direction].shift_hz;
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        if (!hackrf_)
            return {Range(master_clock_hz / 512, master_clock_hz / 4)};
        SoapySDR::RangeList rates;
        for (int megahertz = 2; megahertz <= 20; ++megahertz)
            rates.emplace_back(megahertz * 1e6, megahertz * 1e6);
        return rates;
    }
    void setSampleRate(int direction, size_t, double rate) override
    {
        if (hackrf_ && (rate < 2e6 || rate > 20e6 || std::fmod(rate, 1e6) != 0))
            throw std::runtime_error("the sample rate is not a whole 2 to 20 MS/s");
        sides_[direction].rate =
            hackrf_ ? rate : master_clock_hz / std::round(master_clock_hz / rate);
        record(direction, "rate", sides_[direction].rate);
    }
    double getSampleRate(int direction, size_t) const override { return sides_[direction].rate; }

    Stream* setupStream(int direction, const std::string& format, const std::vector<size_t>&,
                        const Kwargs&) override
    {
        if (format != "CF32")
            throw std::runtime_error("the virtual radio streams only CF32");
        const int access = direction == SOAPY_SDR_TX ? O_WRONLY | O_APPEND : O_RDONLY;
        sides_[direction].air = open((folder_ + "/air.cf32").c_str(), access | O_CREAT, 0600);
        return reinterpret_cast<Stream*>(&sides_[direction]);
    }
    void closeStream(Stream* stream) override { close(side(stream).air); }

    int activateStream(Stream* stream, int, long long, size_t) override
    {
        if (hackrf_ && (&side(stream) == &tx_ ? rx_ : tx_).active)
            return SOAPY_SDR_STREAM_ERROR;
        side(stream).active = true;
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        if (side(stream).active.exchange(false) && &side(stream) == &tx_) {
            if (hackrf_) {
                catch_up();
                record(SOAPY_SDR_TX, "dropped", static_cast<double>(queue_.size()));
                queue_.clear();
            }
            end_burst();
        }
        return 0;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long,
                    long) override
    {
        const auto* samples = static_cast<const Sample*>(buffers[0]);
        // UHD marks the edges of a stream with a write that has no buffer.
        if (samples != nullptr && count > 0) {
            if (burst_ == 0)
                begin_burst();
            else if (hackrf_)
                catch_up();
            convert(samples, count);
            burst_ += count;
            if (!hackrf_)
                radiate(queue_.size());
            while (queue_.size() >= hackrf_queue + hackrf_buffer)
                radiate(hackrf_buffer);
            std::this_thread::sleep_until(began_ + Seconds(static_cast<double>(burst_) / tx_.rate));
            written_ = Clock::now();
        }
        if (!hackrf_ && (flags & SOAPY_SDR_END_BURST) != 0)
            end_burst();
        return static_cast<int>(count);
    }

    int readStream(Stream*, void* const* buffers, size_t count, int& flags, long long&,
                   long) override
    {
        flags = 0;
        auto* samples = static_cast<Sample*>(buffers[0]);
        count = rx_.active ? listen(samples, count) : 0;
        if (count == 0) {
            std::this_thread::sleep_for(Seconds(0.002));
            return SOAPY_SDR_TIMEOUT;
        }
        // A USRP's own down-converter moves the spike out of the band.
        const Sample spike = rx_.shift_hz == 0 ? Sample(0.08F, -0.06F) : Sample();
        const auto digitised = [this](float value) {
            return std::clamp(std::rint(value * full_scale_), -full_scale_, full_scale_) /
                   full_scale_;
        };
        for (size_t i = 0; i < count; ++i) {
            const Sample sum = samples[i] + spike + noise_[pick_() % noise_.size()];
            samples[i] = {digitised(sum.real()), digitised(sum.imag())};
        }
        return static_cast<int>(count);
    }

private:
    struct Side {
        double rate = 10e6;
        double lo_hz = 0;
        double shift_hz = 0;
        int air = -1;
        std::atomic<bool> active = false;
    };

    struct Echo {
        size_t delay = 0;
        double doppler_hz = 0;
        double gain = 0;
    };

    static Side& side(Stream* stream) { return *reinterpret_cast<Side*>(stream); }

    void record(int direction, const std::string& name, double value) const
    {
        std::ofstream(folder_ + "/events", std::ios::app)
            << (direction == SOAPY_SDR_TX ? "tx_" : "rx_") + name + " " + std::to_string(value) +
                   "\n";
    }

    /// The lock tells receivers to wait for the rest of the burst.
    void begin_burst()
    {
        flock(tx_.air, LOCK_EX);
        began_ = Clock::now();
        const double centre_hz = tx_.lo_hz + tx_.shift_hz;
        std::ofstream(folder_ + "/centre_hz.new") << std::to_string(centre_hz);
        std::rename((folder_ + "/centre_hz.new").c_str(), (folder_ + "/centre_hz").c_str());
    }

    void end_burst()
    {
        if (burst_ > 0)
            record(SOAPY_SDR_TX, "burst", static_cast<double>(burst_));
        burst_ = 0;
        flock(tx_.air, LOCK_UN);
    }

    void convert(const Sample* samples, size_t count)
    {
        int wrapped = 0;
        const auto converted = [&](float value) {
            const auto whole = static_cast<int>(value * full_scale_);
            const int kept = hackrf_ ? static_cast<int8_t>(whole) : static_cast<int16_t>(whole);
            wrapped += kept != whole ? 1 : 0;
            return static_cast<float>(kept) / full_scale_;
        };
        for (size_t i = 0; i < count; ++i)
            queue_.emplace_back(converted(samples[i].real()), converted(samples[i].imag()));
        if (wrapped > 0)
            record(SOAPY_SDR_TX, "wrapped", wrapped);
    }

    void put_on_air(const std::vector<Sample>& samples) const
    {
        if (write(tx_.air, samples.data(), samples.size() * sizeof(Sample)) < 0)
            throw std::runtime_error("cannot write to " + folder_);
    }

    void radiate(size_t count)
    {
        const auto end = queue_.begin() + static_cast<ptrdiff_t>(count);
        put_on_air({queue_.begin(), end});
        queue_.erase(queue_.begin(), end);
    }

    /// Sends what a HackRF would have sent while the host paused: whole buffers, and then zeros.
    void catch_up()
    {
        const double late_s = Seconds(Clock::now() - written_).count() - patience_s;
        // A long silence is cut short, to keep the file small.
        const double due = burst_ > 0 ? std::min(late_s * tx_.rate / hackrf_buffer, 24.0) : 0;
        for (int sent = 1; sent <= due; ++sent) {
            if (queue_.size() >= hackrf_buffer) {
                radiate(hackrf_buffer);
            } else {
                put_on_air(std::vector<Sample>(hackrf_buffer));
                record(SOAPY_SDR_TX, "underrun", 1);
            }
        }
    }

    /// Adds the reflections of the samples that begin at `heard_`.
    void add_echoes(Sample* samples, size_t count) const
    {
        for (const Echo& echo : echoes_) {
            const size_t early = std::min(count, echo.delay - std::min(echo.delay, heard_));
            std::vector<Sample> past(count - early);
            const auto position =
                static_cast<off_t>((heard_ + early - echo.delay) * sizeof(Sample));
            if (!past.empty() &&
                pread(rx_.air, past.data(), past.size() * sizeof(Sample), position) < 0)
                throw std::runtime_error("cannot read from " + folder_);
            const double step = 2 * M_PI * echo.doppler_hz / rx_.rate;
            for (size_t i = early; i < count; ++i)
                samples[i] += past[i - early] *
                              Sample(std::polar(echo.gain, step * static_cast<double>(heard_ + i)));
        }
    }

    /// What is on the air, as seen from this receiver's frequency. Silence passes slowly.
    size_t listen(Sample* samples, size_t count)
    {
        const bool quiet = flock(rx_.air, LOCK_SH | LOCK_NB) == 0;
        const auto position = static_cast<off_t>(heard_ * sizeof(Sample));
        const ssize_t bytes = pread(rx_.air, samples, count * sizeof(Sample), position);
        flock(rx_.air, LOCK_UN);
        if (bytes <= 0 && quiet) {
            count = std::min<size_t>(count, 4096);
            std::fill_n(samples, count, Sample());
            std::this_thread::sleep_for(Seconds(0.002));
            return count;
        }
        count = std::max<ssize_t>(bytes, 0) / sizeof(Sample);
        add_echoes(samples, count);
        heard_ += count;
        double centre_hz = 0;
        std::ifstream(folder_ + "/centre_hz") >> centre_hz;
        const double turns = (centre_hz - (rx_.lo_hz - rx_.shift_hz)) / rx_.rate;
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * turns);
        const double path_gain = std::abs(turns) < 0.5 ? 0.5 : 0;
        for (size_t i = 0; i < count; ++i, phase_ *= step)
            samples[i] *= Sample(path_gain * phase_);
        return count;
    }

    bool hackrf_;
    float full_scale_;
    std::string folder_;
    Side sides_[2];
    Side& tx_ = sides_[SOAPY_SDR_TX];
    Side& rx_ = sides_[SOAPY_SDR_RX];
    std::deque<Sample> queue_;
    size_t burst_ = 0;
    Clock::time_point began_;
    Clock::time_point written_;
    size_t heard_ = 0;
    std::complex<double> phase_ = 1;
    std::vector<Sample> noise_;
    std::vector<Echo> echoes_;
    std::minstd_rand pick_;
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    const bool another = args.count("serial") != 0 && args.at("serial") != "virtual";
    if (another || std::getenv("OTFS_VIRTUAL_AIR") == nullptr)
        return {};
    return {Kwargs{{"serial", "virtual"}}};
}

template <bool hackrf>
SoapySDR::Device* make(const Kwargs& args)
{
    const char* folder = std::getenv("OTFS_VIRTUAL_AIR");
    if (find(args).empty() || folder == nullptr)
        throw std::runtime_error("no virtual radio is plugged in");
    return new VirtualRadio(hackrf, folder);
}

const SoapySDR::Registry hackrf("hackrf", find, make<true>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry usrp("virtual_usrp", find, make<false>, SOAPY_SDR_ABI_VERSION);

} // namespace
