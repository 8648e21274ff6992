// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>

#include <vector>

namespace gr::otfs::kernel {

/// A systematic erasure code over GF(256), on the routines of Intel's ISA-L.
///
/// Symbols 0 to k - 1 are the sources. Those up to 255 are ISA-L's Cauchy Reed-Solomon code, so any
/// k of them give the sources back. Later ones have pseudorandom coefficients and never run out,
/// but a set of k with them falls short about once in 255 times.
class OTFS_API ErasureCode
{
public:
    static constexpr int max_sources = 255;

    struct Symbol {
        uint32_t index;
        const uint8_t* bytes;
    };

    /// For k symbols of `size` bytes. With a size of 0, decode() only tells whether it could.
    ErasureCode(int k, int size);

    /// `sources` holds the k symbols, one after another.
    void encode(const uint8_t* sources, uint32_t index, uint8_t* symbol) const;

    /// Writes the k sources one after another, and returns whether the symbols were enough.
    bool decode(const std::vector<Symbol>& symbols, uint8_t* sources) const;

private:
    std::vector<uint8_t> coefficients(uint32_t index) const;

    int k_;
    int size_;
};

} // namespace gr::otfs::kernel
