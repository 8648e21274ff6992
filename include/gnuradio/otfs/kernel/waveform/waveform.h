// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <memory>
#include <string>
#include <vector>

namespace gr::otfs::kernel {

/// How a waveform spreads the cells of its grid over the samples of its slots.
enum class Domain {
    /// Row l of the grid makes sample l of every slot. So known rows are known samples, and a
    /// channel is a sparse graph between cells.
    delay_doppler,
    /// Column n makes slot n, and its cells are subcarriers, each of which fades on its own.
    time_frequency,
    /// Column n makes slot n, and each of its cells takes the whole band.
    spread,
};

/// A unitary map between a grid X[l * N + k] and the samples s[l * N + n] of N slots of M samples.
/// Input and output may be the same array. An instance serves one thread at a time.
class OTFS_API GridTransform
{
public:
    GridTransform() = default;
    virtual ~GridTransform() = default;
    GridTransform(const GridTransform&) = delete;
    GridTransform& operator=(const GridTransform&) = delete;

    virtual void to_slots(const cfloat* grid, cfloat* slots) = 0;
    virtual void to_grid(const cfloat* slots, cfloat* grid) = 0;
};

template <class Transform>
std::unique_ptr<GridTransform> make_transform(int M, int N)
{
    return std::make_unique<Transform>(M, N);
}

/// All that differs between waveforms. A Frame adds the prefix, the pilot and the mask.
struct OTFS_API Waveform {
    const char* name;
    Domain domain;
    std::unique_ptr<GridTransform> (*make_transform)(int M, int N);

    /// One of names().
    static const Waveform& named(const std::string& name);
    static std::vector<std::string> names();
};

} // namespace gr::otfs::kernel
