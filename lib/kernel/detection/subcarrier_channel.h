// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/channel_matrix.h>

#include "kernel/core/dft.h"
#include "kernel/core/integers.h"
#include "kernel/core/option_reader.h"

namespace gr::otfs::kernel {

/// A channel between the subcarriers of each OFDM symbol, where it is nearly a cyclic band. The ICI
/// outside that band, and whatever comes from another symbol, counts as noise.
class SubcarrierChannel
{
public:
    /// The band's width for the option `neighbours`: the subcarriers on each side that it holds.
    static int read_width(const Frame& frame, OptionReader& options);

    SubcarrierChannel(const Frame& frame, int width);

    /// Costs nothing if it is the channel of the last call.
    void set(const ChannelMatrix& channel);

    int first_offset() const { return -(width_ / 2); }
    float power() const { return power_; }

    /// The variance of the noise and of what the band leaves out, in symbol n.
    float disturbance(float noise_var, int n) const;

    /// A subcarrier's own gain.
    cfloat gain(int m, int n) const { return couplings_[(n - first_offset() * N_) * M_ + m]; }

    /// Calls visit(from, to, n, j, gain) for each coupling, where `to` is from + first_offset() +
    /// j.
    template <class Visit>
    void for_each_coupling(Visit visit) const
    {
        for (int from = 0; from < M_; ++from) {
            for (int j = 0; j < width_; ++j) {
                const int to = modulo(from + first_offset() + j, M_);
                for (int n = 0; n < N_; ++n)
                    visit(from, to, n, j, couplings_[(j * N_ + n) * M_ + from]);
            }
        }
    }

private:
    int M_;
    int N_;
    int prefix_len_;
    int width_;
    RowDft dft_;
    uint64_t revision_ = 0;
    float power_ = 0;
    /// [(j * N + n) * M + m]: from subcarrier m to m + first_offset() + j, in symbol n.
    std::vector<cfloat> couplings_;
    std::vector<float> leftover_;
    std::vector<cfloat> spectra_;
};

} // namespace gr::otfs::kernel
