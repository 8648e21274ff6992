// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/waveform/waveform.h>

#include "kernel/core/option_reader.h"

namespace gr::otfs::kernel {

// A waveform `name` is the constant name_waveform, in the file name.cc.
#define OTFS_WAVEFORMS(ENTRY) ENTRY(otfs) ENTRY(ofdm)

#define OTFS_DECLARATION(name) extern const Waveform name##_waveform;
#define OTFS_ADDRESS(name) &name##_waveform,

OTFS_WAVEFORMS(OTFS_DECLARATION)

namespace {

const Waveform* const waveforms[] = {OTFS_WAVEFORMS(OTFS_ADDRESS)};

} // namespace

std::vector<std::string> Waveform::names()
{
    std::vector<std::string> names;
    for (const Waveform* waveform : waveforms)
        names.emplace_back(waveform->name);
    return names;
}

const Waveform& Waveform::named(const std::string& name)
{
    for (const Waveform* waveform : waveforms)
        if (name == waveform->name)
            return *waveform;
    throw std::invalid_argument("unknown waveform '" + name + "': choose from " + joined(names()));
}

} // namespace gr::otfs::kernel
