// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/sync/whitener.h"

namespace gr::otfs::kernel {

/// Continues the narrowband signals in a frame past its ends, by linear prediction, and fades them
/// out there. Cut off, a strong one would splatter round its notch.
class FrameEdges
{
public:
    /// Fills the `margin` samples before and after the `length` that `samples` points to.
    void extend(cfloat* samples, int length, int margin);

private:
    static constexpr int runs = 6;
    static constexpr int fitted = runs * Level::symbols;
    static constexpr int longest = 64;

    bool predict(int count);

    Whitener whitener_;
    /// The samples that lead up to an end, and then those that are predicted.
    std::array<cfloat, Whitener::order + fitted + longest> edge_{};
    std::array<cfloat, fitted> errors_{};
};

} // namespace gr::otfs::kernel
