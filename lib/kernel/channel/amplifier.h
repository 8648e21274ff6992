// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/emulator.h>

namespace gr::otfs::kernel {

/// A solid-state power amplifier with no memory and no AM/PM (Rapp, 1991).
class Amplifier
{
public:
    explicit Amplifier(const AmplifierSettings& settings);

    void apply(const cfloat* in, size_t count, cfloat* out) const;

private:
    AmplifierSettings settings_;
};

} // namespace gr::otfs::kernel
