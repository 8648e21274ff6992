// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::otfs::kernel {

/// What it takes for a part of a frame to count as interference. A channel's fading also makes
/// peaks in time and in frequency, and those carry the most signal.
enum class Evidence {
    /// A peak that is steeper or higher than fading makes them.
    certain,
    /// Any clear peak. This is for a frame that has failed, whose CRC then decides.
    plausible,
};

} // namespace gr::otfs::kernel
