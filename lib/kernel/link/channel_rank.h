// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/iterative_receiver.h"

namespace gr::otfs::kernel {

/// Whether the channel of two layers is strong enough to tell, and has but one useful dimension:
/// over the band and the frame, the weaker eigenvalue of H^H W H lies 15 dB or more under the
/// other. Independent fading at 2 x 2 antennas puts it 8.5 dB under.
bool has_rank_one(const std::vector<Branch>& branches);

} // namespace gr::otfs::kernel
