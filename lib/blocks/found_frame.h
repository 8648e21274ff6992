// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/sync/synchronizer.h>
#include <pmt/pmt.h>

namespace gr::otfs {

/// A frame on its way to the threads of a frame_receiver. As the value of the tag "otfs_found" it
/// gets there without a copy, and the stream's items then only set the pace.
struct FoundFrame : pmt::pmt_base {
    /// The items that stand for such a frame. GNU Radio's smallest buffer holds four times as many.
    static constexpr int items = 2048;

    FoundFrame() = default;

    /// It copies the `raw_samples` that a raw frame has at each antenna, or else the symbols.
    FoundFrame(const kernel::SyncedFrame& frame, int64_t raw_samples)
        : measured(frame.measured), raw(frame.raw)
    {
        if (!raw) {
            const auto& symbols = frame.received.empty() ? frame.symbols : frame.received;
            append(symbols.data(), symbols.size());
            return;
        }
        parts_.reserve(2 * raw_samples * measured.antennas);
        for (int antenna = 0; antenna < measured.antennas; ++antenna) {
            append(raw->antennas[antenna].samples, raw_samples);
            raw->antennas[antenna].samples = values() + antenna * raw_samples;
        }
    }

    void append(const kernel::cfloat* more, size_t count)
    {
        const auto* const first = reinterpret_cast<const float*>(more);
        parts_.insert(parts_.end(), first, first + 2 * count);
    }

    /// The samples of a raw frame, or else the symbols.
    const kernel::cfloat* values() const
    {
        return reinterpret_cast<const kernel::cfloat*>(parts_.data());
    }

    kernel::Measurements measured;
    /// On a live source, when its last sample came.
    std::optional<double> due_s;
    std::optional<kernel::RawFrame> raw;

private:
    /// A vector would copy complex values one by one, which takes several times as long.
    std::vector<float> parts_;
};

} // namespace gr::otfs
