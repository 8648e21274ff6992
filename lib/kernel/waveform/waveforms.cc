// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/waveform/waveforms.h"

namespace gr::otfs::kernel {

namespace {

constexpr std::pair<const char*, Waveform (*)(OptionReader&)> waveforms[] = {
    {"otfs", otfs_waveform},
    {"ofdm", ofdm_waveform},
    {"afdm", afdm_waveform},
    {"ocdm", ocdm_waveform},
    {"dft_s_ofdm", dft_s_ofdm_waveform},
};

} // namespace

std::vector<std::string> Waveform::names()
{
    std::vector<std::string> names;
    for (const auto& entry : waveforms)
        names.emplace_back(entry.first);
    return names;
}

Waveform Waveform::named(const std::string& name, const Options& options)
{
    for (const auto& [own_name, read] : waveforms) {
        if (name != own_name)
            continue;
        OptionReader reader("the waveform " + name, options);
        Waveform waveform = read(reader);
        reader.refuse_unread();
        waveform.options = reader.values();
        return waveform;
    }
    throw std::invalid_argument("unknown waveform '" + name + "': choose from " + joined(names()));
}

} // namespace gr::otfs::kernel
