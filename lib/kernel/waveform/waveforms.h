// SPDX-License-Identifier: GPL-3.0-or-later
// The built-in waveforms, each of which reads its own options.
#pragma once

#include <gnuradio/otfs/kernel/waveform/waveform.h>

#include "kernel/core/option_reader.h"

namespace gr::otfs::kernel {

Waveform otfs_waveform(OptionReader& options);
Waveform ofdm_waveform(OptionReader& options);
Waveform afdm_waveform(OptionReader& options);
Waveform ocdm_waveform(OptionReader& options);
Waveform dft_s_ofdm_waveform(OptionReader& options);

} // namespace gr::otfs::kernel
