// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/frame.h>

namespace gr::otfs::kernel {

/// The `count` cells of a column into which the middle one turns as its slot is delayed, a sample
/// at a time. It is empty if a delay smears that cell, or leaves it in its row.
///
/// On chirps and on a single carrier, a channel is a convolution along this track, as it is along
/// OTFS's delay axis. So the same embedded pilot serves.
std::vector<TrackCell> delay_track(const Waveform& waveform, int M, int count);

} // namespace gr::otfs::kernel
