// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <vector>

namespace gr::otfs::kernel {

/// Sends a codeword's bit sources[i] in place i.
class OTFS_API Interleaver
{
public:
    /// `sources` is a permutation.
    explicit Interleaver(std::vector<int> sources);
    /// A Fisher-Yates shuffle.
    Interleaver(int length, SplitMix64& random);

    int length() const { return static_cast<int>(sources_.size()); }

    template <class T>
    void interleave(const T* coded, T* sent) const
    {
        // A stored byte might alias the vector, so an indexed loop would reload it each time.
        for (const int source : sources_)
            *sent++ = coded[source];
    }

    void deinterleave(const float* sent, float* coded) const;

private:
    std::vector<int> sources_;
};

/// Flips a fixed set of bits, so that symbols look random whatever the data. It is its own inverse.
class OTFS_API Scrambler
{
public:
    /// Flips none.
    explicit Scrambler(int length) : flips_(length) {}
    Scrambler(int length, SplitMix64& random);

    void scramble(uint8_t* bits) const;
    /// `out` may be `llrs`.
    void scramble(const float* llrs, float* out) const;

private:
    std::vector<uint8_t> flips_;
};

} // namespace gr::otfs::kernel
