// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/slot_array.h>

namespace gr::otfs::kernel {

/// Copies `count` packs of each group, and moves every slot's values to the next slot (+1) or the
/// previous one (-1), round the frame. Groups lie `group_step` apart in both `from` and `to`.
void shift_slots(const Pack* from, ptrdiff_t count, ptrdiff_t group_step, int slots, int direction,
                 Pack* to);

} // namespace gr::otfs::kernel
