// SPDX-License-Identifier: GPL-3.0-or-later
// A path of release 1.0.0, with all that it declared.
#pragma once

#include <gnuradio/otfs/kernel/waveform/modulator.h>

namespace gr::otfs::kernel {

class ZakTransform : public Modulator
{
public:
    explicit ZakTransform(const Frame& frame) : Modulator(frame) {}
};

} // namespace gr::otfs::kernel
