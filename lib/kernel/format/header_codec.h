// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/header.h>

#include "kernel/coding/bicm.h"

#include <optional>

namespace gr::otfs::kernel {

/// The header with a CRC-16, on QPSK cells under a convolutional code of a rate near 1/8.
class OTFS_API HeaderCodec
{
public:
    explicit HeaderCodec(const AirFormat& format);

    /// Writes header_cells() symbols.
    void encode(const Header& header, cfloat* symbols);

    /// From equalised symbols and their precisions. Gives nothing if the CRC fails.
    std::optional<Header> decode(const cfloat* symbols, const float* precisions);

private:
    Bicm bicm_;
    std::unique_ptr<Code> code_;
    std::vector<float> llrs_;
};

} // namespace gr::otfs::kernel
