// SPDX-License-Identifier: GPL-3.0-or-later
// What all virtual radios share: the test's controls, a clock, and the way from one radio's
// converter to another's. virtual_radio.py describes them.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <complex>
#include <deque>
#include <fstream>
#include <iomanip>
#include <map>
#include <mutex>
#include <random>
#include <sstream>
#include <thread>
#include <vector>

namespace air {

using Sample = std::complex<float>;
using Samples = std::vector<Sample>;

inline void sleep_s(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

inline double amplitude(double db)
{
    return std::pow(10, db / 20);
}

inline std::string path(const std::string& name)
{
    const char* folder = std::getenv("OTFS_VIRTUAL_AIR");
    if (folder == nullptr)
        throw std::runtime_error("OTFS_VIRTUAL_AIR names no folder");
    return folder + ("/" + name);
}

/// The control of that name, which is a file of its own.
inline std::string control(const std::string& name, const std::string& folder = path(""))
{
    std::ostringstream text;
    text << std::ifstream(folder + "/controls/" + name).rdbuf();
    return text.str();
}

inline std::vector<double> numbers(const std::string& name, const std::string& folder = path(""))
{
    std::istringstream words(control(name, folder));
    std::vector<double> values;
    for (std::string word; words >> word;)
        values.push_back(std::stod(word));
    return values;
}

inline double number(const std::string& name)
{
    return numbers(name).at(0);
}

/// One write, so that the lines of several threads and processes do not mix.
template <typename... Values>
void append_line(const std::string& file, const Values&... values)
{
    std::ostringstream line;
    ((line << std::setprecision(17) << values << ' '), ...);
    std::ofstream(path(file), std::ios::app) << line.str() + "\n";
}

inline void record(const std::string& name, double value)
{
    append_line("events", name, value);
}

/// A radio's own time, which is slowed so that no more than `pace` samples pass in a second.
class Clock
{
public:
    double now_s() const
    {
        const std::lock_guard lock(mutex_);
        return origin_s_ + speed_ * std::chrono::duration<double>(Wall::now() - origin_).count();
    }
    void set(double time_s) { restart(time_s, speed_); }
    void suit(double rate_hz) { restart(now_s(), std::min(1.0, pace_ / rate_hz)); }
    void sleep_until(double time_s) const { sleep_s((time_s - now_s()) / speed_); }
    /// How much of this clock's time passes in so many true seconds.
    double during(double true_s) const { return true_s * speed_; }

private:
    using Wall = std::chrono::steady_clock;

    void restart(double time_s, double speed)
    {
        const std::lock_guard lock(mutex_);
        origin_ = Wall::now();
        origin_s_ = time_s;
        speed_ = speed;
    }

    mutable std::mutex mutex_;
    double pace_ = number("pace");
    Wall::time_point origin_ = Wall::now();
    double origin_s_ = 0;
    double speed_ = 1;
};

/// What the test has planned for one stream. Positions count its samples, lost ones included.
class Mishaps
{
public:
    bool stalled(size_t position) const { return position >= stall_at_; }

    /// Sleeps once, when the position is reached.
    void hold_up(size_t position)
    {
        if (!hold_up_.empty() && position >= hold_up_[0]) {
            sleep_s(hold_up_.at(1));
            hold_up_.clear();
        }
    }

    /// The samples that a receiver has yet to lose: how many, by the position of the first.
    std::map<size_t, size_t> holes = planned_holes();

private:
    static std::map<size_t, size_t> planned_holes()
    {
        std::map<size_t, size_t> planned;
        const auto pairs = numbers("drops");
        for (size_t i = 0; i + 1 < pairs.size(); i += 2)
            planned[pairs[i]] = pairs[i + 1];
        return planned;
    }

    double stall_at_ = number("stall_at");
    std::vector<double> hold_up_ = numbers("hold_up");
};

/// One direction of a radio, as it is set at the moment.
struct FrontEnd {
    double rate_hz;
    double centre_hz;
    double filter_hz;
    /// The power at the connector of a tone that fills the converter's range.
    double full_scale_dbm;
};

/// A receiver's noise, and its converter.
struct Converter {
    double noise_figure_db;
    /// The noise that no gain lifts, over the whole rate.
    double floor_dbfs;
    float steps;
};

/// The analogue filter, as a fourth-order Butterworth lowpass. One that is nearly as wide as the
/// rate is left out, so that a well set radio delays no sample.
class Lowpass
{
public:
    void apply(const FrontEnd& front, Sample* samples, size_t count)
    {
        if (front.filter_hz >= 0.7 * front.rate_hz)
            return;
        const double k = std::tan(M_PI * std::max(front.filter_hz / front.rate_hz, 1e-3) / 2);
        for (size_t section = 0; section < 2; ++section) {
            const double damping = 2 * std::cos(M_PI * (2 * section + 1) / 8);
            const double a0 = 1 + damping * k + k * k;
            const double a1 = 2 * (k * k - 1) / a0;
            const double a2 = (1 - damping * k + k * k) / a0;
            auto& [first, second] = state_[section];
            for (size_t i = 0; i < count; ++i) {
                // The small constant keeps silence from decaying into slow denormal numbers.
                const auto in = k * k / a0 * std::complex<double>(samples[i]) + 1e-20;
                const auto out = in + first;
                first = 2.0 * in - a1 * out + second;
                second = in - a2 * out;
                samples[i] = Sample(out);
            }
        }
    }

private:
    std::array<std::array<std::complex<double>, 2>, 2> state_{};
};

/// The file of all that a channel has sent. A transmitter locks the first channel's until its burst
/// or stream ends.
class Tape
{
public:
    explicit Tape(int access, const std::string& folder = path(""), const char* name = "/air.cf32")
        : file_(open((folder + name).c_str(), access | O_CREAT, 0600))
    {
    }
    Tape(const Tape&) = delete;
    ~Tape() { close(file_); }

    size_t size() const { return lseek(file_, 0, SEEK_END) / sizeof(Sample); }
    bool lock(int how) const { return flock(file_, how) == 0; }
    void append(const Samples& samples) const
    {
        if (write(file_, samples.data(), samples.size() * sizeof(Sample)) < 0)
            throw std::runtime_error("cannot write the air's file");
    }
    void write_at(size_t position, const Samples& samples) const
    {
        if (pwrite(file_, samples.data(), samples.size() * sizeof(Sample),
                   position * sizeof(Sample)) < 0)
            throw std::runtime_error("cannot write the air's file");
    }
    /// Beyond the end it gives zeros.
    void read(size_t position, Sample* samples, size_t count) const
    {
        std::fill_n(samples, count, Sample());
        if (pread(file_, samples, count * sizeof(Sample), position * sizeof(Sample)) < 0)
            throw std::runtime_error("cannot read the air's file");
    }

private:
    int file_;
};

class Transmitter
{
public:
    /// Returns where on the tape the burst will begin.
    size_t begin()
    {
        tape_.lock(LOCK_EX);
        return tape_.size();
    }
    void end() { tape_.lock(LOCK_UN); }

    void send(const FrontEnd& front, Samples samples)
    {
        if (const std::pair carrier(front.centre_hz, front.full_scale_dbm); carrier != carrier_) {
            carrier_ = carrier;
            append_line("carrier.new", front.centre_hz, front.full_scale_dbm);
            std::rename(path("carrier.new").c_str(), path("controls/carrier").c_str());
        }
        filter_.apply(front, samples.data(), samples.size());
        tape_.append(samples);
    }

    /// What the second channel sends, `lag` samples after the next send() of the first.
    void send_second(const FrontEnd& first, const FrontEnd& own, Samples samples, size_t lag)
    {
        const double gain = own.centre_hz == first.centre_hz
                                ? amplitude(own.full_scale_dbm - first.full_scale_dbm)
                                : 0;
        for (Sample& sample : samples)
            sample *= gain;
        second_filter_.apply(own, samples.data(), samples.size());
        second_tape_.write_at(tape_.size() + lag, samples);
    }

private:
    Tape tape_{O_WRONLY | O_APPEND};
    Tape second_tape_{O_WRONLY, path(""), "/second.cf32"};
    Lowpass filter_;
    Lowpass second_filter_;
    std::pair<double, double> carrier_;
};

/// One of a receiver's channels, and where its samples go.
struct Ear {
    FrontEnd front;
    Sample spike;
    Sample* samples;
    size_t channel = 0;
};

class Receiver
{
public:
    explicit Receiver(const Converter& converter) : converter_(converter), noise_(1 << 16)
    {
        std::mt19937 random(1);
        std::normal_distribution<float> normal(0, std::sqrt(0.5F));
        for (Sample& sample : noise_)
            sample = {normal(random), normal(random)};
    }

    /// Holds back what lies at this place of the tape until the radio's clock shows `time_s`.
    void cue(size_t place, double time_s)
    {
        if (folder_ == path(""))
            cues_.emplace_back(place, time_s);
    }

    void skip(size_t count) { heard_ = std::min(heard_ + count, tape_.size()); }

    /// Gives up to `count` samples from `time_s` on, and none while a sender owes part of a burst.
    size_t listen(const std::vector<Ear>& ears, double time_s, size_t count)
    {
        const FrontEnd& front = ears.at(0).front;
        const bool between_bursts = tape_.lock(LOCK_SH | LOCK_NB);
        size_t waiting = tape_.size() - heard_;
        tape_.lock(LOCK_UN);
        const auto until_cue = [&] {
            return std::llround((cues_[0].second - time_s) * front.rate_hz);
        };
        while (!cues_.empty() && cues_[0].first <= heard_ && until_cue() <= 0)
            cues_.pop_front();
        if (!cues_.empty() && cues_[0].first <= heard_) {
            count = std::min<size_t>(count, until_cue());
            waiting = 0;
        } else if (waiting > 0 || !between_bursts) {
            count = std::min({count, waiting, cues_.empty() ? count : cues_[0].first - heard_});
        }
        for (const Ear& ear : ears) {
            if (waiting > 0)
                play(ear, count);
            else
                std::fill_n(ear.samples, count, Sample());
            filters_.at(ear.channel).apply(ear.front, ear.samples, count);
            digitise(ear.front, ear.spike, ear.samples, count);
        }
        heard_ += waiting > 0 ? count : 0;
        return count;
    }

private:
    void play(const Ear& ear, size_t count)
    {
        const auto& [front, spike, samples, channel] = ear;
        tape_.read(heard_, samples, count);
        for (size_t i = 0; i + 2 < echoes_.size(); i += 3)
            add_echo(echoes_[i], echoes_[i + 1] / front.rate_hz, echoes_[i + 2], samples, count);
        Samples second(count);
        second_tape_.read(heard_, second.data(), count);
        const float from_first = coupling_.at(2 * channel);
        const float from_second = coupling_.at(2 * channel + 1);
        for (size_t i = 0; i < count; ++i)
            samples[i] = from_first * samples[i] + from_second * second[i];
        const auto carrier = numbers("carrier", folder_);
        const double cycles = (carrier.at(0) - front.centre_hz) / front.rate_hz;
        const double gain = std::abs(cycles) < 0.5
                                ? amplitude(carrier.at(1) - attenuator_db_ - front.full_scale_dbm)
                                : 0;
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * cycles);
        std::complex<double>& phasor = phasors_.at(channel);
        for (size_t i = 0; i < count; ++i, phasor *= step)
            samples[i] *= Sample(gain * phasor);
    }

    void add_echo(size_t delay, double cycles, double gain, Sample* samples, size_t count) const
    {
        const size_t early = std::min(count, delay - std::min(delay, heard_));
        Samples past(count - early);
        if (!past.empty())
            tape_.read(heard_ + early - delay, past.data(), past.size());
        for (size_t i = early; i < count; ++i)
            samples[i] +=
                past[i - early] * Sample(std::polar(gain, 2 * M_PI * cycles * (heard_ + i)));
    }

    void digitise(const FrontEnd& front, Sample spike, Sample* samples, size_t count)
    {
        const double thermal_dbm =
            -174 + converter_.noise_figure_db + 10 * std::log10(front.rate_hz);
        const float noise = std::hypot(amplitude(thermal_dbm - front.full_scale_dbm),
                                       amplitude(converter_.floor_dbfs));
        size_t clipped = 0;
        const auto converted = [&](float value) {
            clipped += std::abs(value) > 1 ? 1 : 0;
            return std::rint(std::clamp(value, -1.0F, 1.0F) * converter_.steps) / converter_.steps;
        };
        for (size_t i = 0; i < count; ++i) {
            const Sample sum = samples[i] + spike + noise * noise_[pick_() % noise_.size()];
            samples[i] = {converted(sum.real()), converted(sum.imag())};
        }
        if (clipped > 0)
            record("rx_clipped", clipped);
    }

    Converter converter_;
    std::string folder_ = control("hears").empty() ? path("") : control("hears");
    Tape tape_{O_RDONLY, folder_};
    Tape second_tape_{O_RDONLY, folder_, "/second.cf32"};
    std::array<Lowpass, 2> filters_;
    std::vector<double> coupling_ = numbers("coupling");
    double attenuator_db_ = number("attenuator_db");
    std::vector<double> echoes_ = numbers("echoes");
    std::deque<std::pair<size_t, double>> cues_;
    size_t heard_ = std::min<double>(number("joins_at"), tape_.size());
    std::array<std::complex<double>, 2> phasors_ = {1, std::polar(1.0, 2.0)};
    Samples noise_;
    std::minstd_rand pick_;
};

/// What an oscillator leaves at 0 Hz.
constexpr Sample dc_spike(0.024F, -0.018F);

inline bool is_plugged_in(const std::string& driver)
{
    return (" " + control("plugged") + " ").find(" " + driver + " ") != std::string::npos;
}

} // namespace air
