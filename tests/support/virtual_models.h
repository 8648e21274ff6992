// SPDX-License-Identifier: GPL-3.0-or-later
// The radios of virtual_radio.cc. Names and ranges follow their drivers. The output powers and
// noise figures are the makers', rounded, and the other levels are estimates.
#pragma once

#include "virtual_air.h"

#include <SoapySDR/Types.hpp>

namespace models {

using SoapySDR::Range;
using SoapySDR::RangeList;

/// A connector, and the band to which it is matched.
struct Port {
    std::string name;
    double lowest_hz = 0;
    double highest_hz = 1e12;
};

struct Direction {
    /// The radio starts on the first. Without any it lacks this direction.
    std::vector<Port> ports;
    Range gain_db;
    /// At the highest gain, the power at the connector of a tone that fills the converter's range.
    double full_scale_dbm = 0;
};

struct Model {
    std::string driver;
    std::string label;
    Direction tx;
    Direction rx;
    air::Converter converter;
    Range band_hz;
    RangeList rates_hz;
    RangeList filters_hz;
    double first_filter_hz = 0;
    size_t packet_samples = 4096;
    bool starts_with_agc = false;
    bool has_time = true;
    bool reports_losses = true;
    /// If not 0, a rate is this over a whole number, and a digital mixer can undo an offset.
    double master_clock_hz = 0;
    double usb_limit_hz = 1e12;
    double rate_shortfall_hz = 0;
    /// Each way. They share the rate and the oscillator.
    size_t channels = 1;
};

/// A B200's levels, with an X310's clock.
inline Model usrp()
{
    Model model{"virtual_usrp",
                "Virtual USRP",
                {{{"TX/RX"}}, {0, 89.75, 0.25}, 10},
                {{{"RX2"}, {"TX/RX"}}, {0, 76, 1}, -76},
                {8, -65, 32767},
                {50e6, 6e9},
                {{200e6 / 1024, 50e6}},
                {{200e3, 56e6}},
                56e6};
    model.packet_samples = 2040;
    model.master_clock_hz = 200e6;
    return model;
}

/// With two channels, a B210's clock runs at up to 30.72 MHz.
inline Model b210()
{
    Model model = usrp();
    model.driver = "virtual_b210";
    model.label = "Virtual B210";
    model.rates_hz = {{62.5e3, 30.72e6}};
    model.master_clock_hz = 16e6;
    model.channels = 2;
    return model;
}

/// The last program has left its narrowest filter behind.
inline Model pluto()
{
    Model model{"plutosdr",
                "PlutoSDR #0 usb:1.2.5",
                {{{"A"}}, {0, 89, 1}, 7},
                {{{"A_BALANCED"}}, {0, 73, 1}, -73},
                {4, -65, 2047},
                {70e6, 6e9},
                {{25e6 / 384, 61.44e6}},
                {{200e3, 200e3}},
                200e3};
    for (int megahertz = 1; megahertz <= 10; ++megahertz)
        model.filters_hz.emplace_back(megahertz * 1e6, megahertz * 1e6);
    model.starts_with_agc = true;
    model.has_time = model.reports_losses = false;
    model.usb_limit_hz = 4.5e6;
    model.rate_shortfall_hz = 1;
    return model;
}

inline Model rtlsdr()
{
    Model model{"rtlsdr",
                "Generic RTL2832U OEM :: 00000001",
                {},
                {{{"RX"}}, {0, 49.6, 0.1}, -60},
                {4, -45, 127},
                {24e6, 1764e6},
                {{225001, 300e3}, {900001, 3.2e6}},
                {{0, 8e6}},
                8e6};
    model.starts_with_agc = true;
    model.has_time = false;
    model.usb_limit_hz = 2.4e6;
    return model;
}

inline Model lime()
{
    return {
        "lime",
        "LimeSDR-USB [USB 3.0] 9060B00471B22",
        {{{"BAND1", 30e6, 1.9e9}, {"BAND2", 2e9, 2.6e9}, {"NONE", 0, 0}}, {-12, 64, 1}, 10},
        {{{"LNAL", 0, 1.5e9}, {"LNAH", 1.5e9, 3.8e9}, {"LNAW"}, {"NONE", 0, 0}}, {-12, 61, 1}, -70},
        {6, -60, 2047},
        {100e3, 3.8e9},
        {{100e3, 61.44e6}},
        {{1.4001e6, 130e6}},
        30e6};
}

inline Model bladerf()
{
    Model model{"bladerf",
                "BladeRF #0 [a662f87f..9a6e41b5]",
                {{{"TX"}}, {-23.75, 66, 0.25}, 6},
                {{{"RX"}}, {-15, 60, 1}, -76},
                {6, -65, 2047},
                {70e6, 6e9},
                {{520834, 61.44e6}},
                {{200e3, 56e6}},
                18e6};
    model.starts_with_agc = true;
    return model;
}

/// SoapyAudio lists every sound card as a receiver, whatever serial is asked for.
inline Model sound_card()
{
    return {"audio",
            "hw:HDA Intel PCH,0",
            {},
            {{{"RX"}}, {0, 0}, 100},
            {0, -90, 32767},
            {0, 6e9},
            {{44100, 192e3}},
            {},
            192e3};
}

} // namespace models
