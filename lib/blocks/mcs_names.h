// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The MCS as users name it, in a PDU or to a setter.
#include <gnuradio/otfs/kernel/format/link_format.h>
#include <pmt/pmt.h>

namespace gr::otfs {

/// An empty name changes nothing, and "default" is the link's. A code rate may be a number.
struct McsNames {
    std::string modulation;
    std::string code;
    std::string code_rate;
};

/// Throws if a name is unknown, or if the link cannot send in the mode.
OTFS_API kernel::Mode changed_mode(const kernel::LinkFormat& link, const kernel::Mode& mode,
                                   const McsNames& names);

/// Throws for a value that is neither a symbol nor a number.
McsNames mcs_names_in(const pmt::pmt_t& dictionary);
pmt::pmt_t mcs_dictionary(const kernel::Mode& mode);

} // namespace gr::otfs
