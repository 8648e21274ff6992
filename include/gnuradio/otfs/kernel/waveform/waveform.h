// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>
#include <gnuradio/otfs/kernel/core/options.h>

#include <functional>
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
    /// Row l makes sample l of every slot, by another transform than the DFT. Known rows are known
    /// samples, but a channel is no sparse graph.
    delay_sequence,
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
    std::string name;
    Domain domain;
    std::function<std::unique_ptr<GridTransform>(int M, int N)> make_transform;
    /// All that it takes, with the defaults.
    Options options = {};

    /// One of names().
    static Waveform named(const std::string& name, const Options& options = {});
    static std::vector<std::string> names();

    /// The waveform that multiplies each column of a grid by a unitary matrix, or each row in the
    /// domain delay_sequence. The matrix is row-major, and its column i is what cell i sends.
    static Waveform of_matrix(std::string name, Domain domain, std::vector<cfloat> matrix);
};

} // namespace gr::otfs::kernel
