// SPDX-License-Identifier: GPL-3.0-or-later
// A libhackrf with one virtual HackRF One, for the real SoapyHackRF. virtual_radio.py describes it.
#include "virtual_air.h"

#include <libhackrf/hackrf.h>
#include <unistd.h>

#include <atomic>
#include <cstring>
#include <fstream>

namespace {

constexpr size_t transfer_bytes = 262144;
constexpr size_t transfer_samples = transfer_bytes / 2;
constexpr size_t transfers_in_flight = 4;
constexpr std::array filters_khz{1750, 2500,  3500,  5000,  5500,  6000,  7000,  8000,
                                 9000, 10000, 12000, 14000, 15000, 20000, 24000, 28000};

// The maker gives 5 to 15 dBm below 2.75 GHz, with 47 dB of gain and the amplifier's 11 dB.
constexpr double amplifier_db = 11;
constexpr double output_without_gain_dbm = 10 - 47 - amplifier_db;
// The noise figure is a user's, without the amplifier (hackrf-dev, January 2015). The rest is
// estimated from the converter's 8 bits and 1 V.
constexpr double input_without_gain_dbm = 10;
constexpr air::Converter converter{22, -45, 127};

using Bytes = std::vector<int8_t>;

/// SoapyHackRF misplaces a transfer that comes while its reader holds a buffer. A reader that
/// sleeps with one is the flowgraph's fault. One that only lacks a processor is the test machine's,
/// which may stop a thread for longer than a transfer, so the transfer waits for that one.
bool is_runnable(pid_t thread)
{
    std::string status;
    std::getline(std::ifstream("/proc/self/task/" + std::to_string(thread) + "/stat"), status);
    return status.find(") R ") != std::string::npos;
}

} // namespace

struct hackrf_device {
    ~hackrf_device() { stop(); }

    /// A setting is recorded once there is a stream, because only that tells its direction.
    int set(const std::string& name, double value)
    {
        const std::lock_guard lock(mutex_);
        settings_[name] = value;
        if (streaming)
            record_setting(name);
        return HACKRF_SUCCESS;
    }

    int start(bool transmit, hackrf_sample_block_cb_fn callback, void* context)
    {
        if (streaming)
            return HACKRF_ERROR_BUSY;
        stop();
        const std::lock_guard lock(mutex_);
        side_ = transmit ? "tx_" : "rx_";
        for (const auto& setting : settings_)
            record_setting(setting.first);
        callback_ = callback;
        context_ = context;
        reader_ = gettid();
        mishaps_ = {};
        position_ = 0;
        rate_hz_ = settings_["rate"];
        clock_.suit(rate_hz_);
        clock_.set(0);
        streaming = true;
        usb_ = std::thread(transmit ? &hackrf_device::transmit : &hackrf_device::receive, this);
        return HACKRF_SUCCESS;
    }

    int stop()
    {
        streaming = false;
        if (usb_.joinable())
            usb_.join();
        return HACKRF_SUCCESS;
    }

    std::atomic<bool> streaming = false;

private:
    void record_setting(const std::string& name)
    {
        const bool has_side = name.find('_') != std::string::npos;
        if (!has_side || name.find(side_) == 0)
            air::record(has_side ? name : side_ + name, settings_[name]);
    }

    air::FrontEnd front_end()
    {
        const std::lock_guard lock(mutex_);
        const double amplifier = amplifier_db * settings_["AMP"];
        return {rate_hz_, settings_["RF"], settings_["filter"],
                side_ == "tx_" ? output_without_gain_dbm + settings_["tx_VGA"] + amplifier
                               : input_without_gain_dbm - settings_["rx_LNA"] -
                                     settings_["rx_VGA"] - amplifier};
    }

    void call_back(Bytes& bytes)
    {
        hackrf_transfer transfer{};
        transfer.device = this;
        transfer.buffer = reinterpret_cast<uint8_t*>(bytes.data());
        transfer.buffer_length = transfer.valid_length = transfer_bytes;
        transfer.rx_ctx = transfer.tx_ctx = context_;
        if (callback_(&transfer) != 0)
            streaming = false;
    }

    /// Waits for the end of the next transfer. Returns how many samples USB has missed meanwhile.
    size_t await_transfer()
    {
        mishaps_.hold_up(position_);
        while (streaming && mishaps_.stalled(position_))
            air::sleep_s(0.01);
        position_ += transfer_samples;
        // This thread is part of the radio. If the computer has kept it waiting, it makes up for
        // that gradually: transfers in a bunch would blame the host for the stand-in's delay.
        const double due_s = position_ / rate_hz_;
        const double earliest_s =
            position_ > transfer_samples ? last_s_ + 0.5 * transfer_samples / rate_hz_ : 0;
        clock_.sleep_until(std::max(due_s, earliest_s));
        last_s_ = clock_.now_s();
        const size_t missed =
            last_s_ - due_s > clock_.during(buffer_s_) ? (last_s_ - due_s) * rate_hz_ : 0;
        position_ += missed;
        return streaming ? missed : 0;
    }

    void transmit()
    {
        air::Transmitter antenna;
        antenna.begin();
        std::deque<Bytes> in_flight(transfers_in_flight, Bytes(transfer_bytes));
        for (Bytes& bytes : in_flight)
            call_back(bytes);
        for (size_t missed = await_transfer(); streaming; missed = await_transfer()) {
            if (missed > 0)
                air::record("tx_underflow", missed);
            air::Samples samples(missed);
            Bytes bytes = std::move(in_flight.front());
            in_flight.pop_front();
            for (size_t i = 0; i < transfer_bytes; i += 2)
                samples.emplace_back(bytes[i] / 127.0F, bytes[i + 1] / 127.0F);
            antenna.send(front_end(), std::move(samples));
            call_back(bytes);
            in_flight.push_back(std::move(bytes));
        }
    }

    void receive()
    {
        air::Receiver antenna(converter);
        air::Samples samples(transfer_samples);
        Bytes bytes(transfer_bytes);
        const auto lose = [&](size_t count) {
            air::record("rx_lost", count);
            antenna.skip(count);
        };
        auto& holes = mishaps_.holes;
        while (streaming) {
            for (size_t filled = 0; filled < transfer_samples && streaming;) {
                size_t count = transfer_samples - filled;
                if (!holes.empty() && holes.begin()->first <= position_ + filled) {
                    lose(holes.begin()->second);
                    position_ += holes.begin()->second;
                    holes.erase(holes.begin());
                    continue;
                }
                if (!holes.empty())
                    count = std::min(count, holes.begin()->first - position_ - filled);
                count = antenna.listen({{front_end(), air::dc_spike, &samples[filled]}}, 0, count);
                filled += count;
                if (count == 0)
                    air::sleep_s(0.001);
            }
            for (size_t i = 0; i < transfer_samples; ++i) {
                bytes[2 * i] = std::lrint(127 * samples[i].real());
                bytes[2 * i + 1] = std::lrint(127 * samples[i].imag());
            }
            if (const size_t missed = await_transfer())
                lose(missed);
            while (streaming && is_runnable(reader_))
                air::sleep_s(0.001);
            if (streaming)
                call_back(bytes);
        }
    }

    std::mutex mutex_;
    std::map<std::string, double> settings_{{"rate", 10e6}, {"filter", 7e6}, {"AMP", 0}};
    std::string side_;
    hackrf_sample_block_cb_fn callback_ = nullptr;
    void* context_ = nullptr;
    /// GNU Radio starts a stream in the thread that reads it.
    pid_t reader_ = 0;
    air::Clock clock_;
    air::Mishaps mishaps_;
    double buffer_s_ = air::number("buffer_s");
    double rate_hz_ = 0;
    double last_s_ = 0;
    size_t position_ = 0;
    std::thread usb_;
};

int hackrf_init()
{
    return HACKRF_SUCCESS;
}
int hackrf_exit()
{
    return HACKRF_SUCCESS;
}

hackrf_device_list_t* hackrf_device_list()
{
    auto* list = new hackrf_device_list_t{};
    list->devicecount = air::is_plugged_in("hackrf") ? 1 : 0;
    return list;
}
void hackrf_device_list_free(hackrf_device_list_t* list)
{
    delete list;
}

int hackrf_open_by_serial(const char* wanted, hackrf_device** device)
{
    // The end of a serial number is enough.
    const std::string serial = "00000000000000000123456789abcdef";
    const size_t length = std::min(std::strlen(wanted), serial.size());
    if (!air::is_plugged_in("hackrf") || serial.substr(serial.size() - length) != wanted)
        return HACKRF_ERROR_NOT_FOUND;
    if (!air::control("refusal").empty())
        return HACKRF_ERROR_LIBUSB;
    *device = new hackrf_device;
    return HACKRF_SUCCESS;
}
int hackrf_device_list_open(hackrf_device_list_t*, int, hackrf_device** device)
{
    return hackrf_open_by_serial("", device);
}
int hackrf_close(hackrf_device* device)
{
    delete device;
    return HACKRF_SUCCESS;
}

int hackrf_start_rx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    return device->start(false, callback, context);
}
int hackrf_start_tx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    return device->start(true, callback, context);
}
int hackrf_stop_rx(hackrf_device* device)
{
    return device->stop();
}
int hackrf_stop_tx(hackrf_device* device)
{
    return device->stop();
}
int hackrf_is_streaming(hackrf_device* device)
{
    return device->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

uint32_t hackrf_compute_baseband_filter_bw(const uint32_t hz)
{
    const auto* above = std::upper_bound(filters_khz.begin() + 1, filters_khz.end(), hz / 1e3);
    return 1000 * above[-1];
}
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t hz)
{
    return hackrf_compute_baseband_filter_bw(hz - 1);
}
int hackrf_set_baseband_filter_bandwidth(hackrf_device* device, const uint32_t hz)
{
    return device->set("filter", hz);
}
int hackrf_set_sample_rate(hackrf_device* device, const double hz)
{
    device->set("filter", hackrf_compute_baseband_filter_bw(0.75 * hz));
    return device->set("rate", hz);
}
int hackrf_set_freq(hackrf_device* device, const uint64_t hz)
{
    return device->set("RF", hz);
}
int hackrf_set_amp_enable(hackrf_device* device, const uint8_t on)
{
    return device->set("AMP", on);
}
int hackrf_set_antenna_enable(hackrf_device* device, const uint8_t on)
{
    return device->set("bias", on);
}
int hackrf_set_lna_gain(hackrf_device* device, uint32_t db)
{
    return db > 40 ? HACKRF_ERROR_INVALID_PARAM : device->set("rx_LNA", db - db % 8);
}
int hackrf_set_vga_gain(hackrf_device* device, uint32_t db)
{
    return db > 62 ? HACKRF_ERROR_INVALID_PARAM : device->set("rx_VGA", db - db % 2);
}
int hackrf_set_txvga_gain(hackrf_device* device, uint32_t db)
{
    return db > 47 ? HACKRF_ERROR_INVALID_PARAM : device->set("tx_VGA", db);
}

int hackrf_board_id_read(hackrf_device*, uint8_t* id)
{
    *id = 2;
    return HACKRF_SUCCESS;
}
const char* hackrf_board_id_name(enum hackrf_board_id)
{
    return "HackRF One";
}
int hackrf_version_string_read(hackrf_device*, char* version, uint8_t length)
{
    std::strncpy(version, "virtual", length);
    return HACKRF_SUCCESS;
}
int hackrf_board_partid_serialno_read(hackrf_device*, read_partid_serialno_t* read)
{
    *read = {{0, 0}, {0, 0, 0x01234567, 0x89abcdef}};
    return HACKRF_SUCCESS;
}
int hackrf_si5351c_read(hackrf_device*, uint16_t, uint16_t* value)
{
    *value = 0x51; // the internal clock
    return HACKRF_SUCCESS;
}
const char* hackrf_error_name(enum hackrf_error error)
{
    return error == HACKRF_ERROR_INVALID_PARAM ? "invalid parameter(s)" : "Resource busy";
}
