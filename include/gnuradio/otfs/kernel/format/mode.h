// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/waveform/constellation.h>

namespace gr::otfs::kernel {

/// How a frame's payload is sent: its modulation and coding scheme (MCS). Each member is the number
/// that the header carries. By default it is QPSK under the LDPC code at rate 1/2.
struct OTFS_API Mode {
    /// An index into modulation_names().
    int modulation = 1;
    /// An index into link_code_names().
    int code = 1;
    /// An index into code_rate_names(). It limits the bytes in a frame: fewer get a lower rate.
    int code_rate = 2;

    static Mode named(const std::string& modulation, const std::string& code,
                      const std::string& code_rate);
    static const std::vector<std::string>& modulation_names();
    static const std::vector<std::string>& code_rate_names();

    bool is_known() const;
    bool operator==(const Mode& other) const
    {
        return modulation == other.modulation && code == other.code && code_rate == other.code_rate;
    }

    // The rest need a mode that is known.
    const std::string& modulation_name() const;
    const std::string& code_name() const;
    const std::string& code_rate_name() const;
    Constellation constellation() const { return Constellation::named(modulation_name()); }
    /// The most bits that so many cells carry at the mode's rate.
    int64_t information_bits(int cells) const;
    /// The SNR, as a ratio, from which a frame on a multipath channel hardly ever needs a second
    /// pass.
    double ample_snr() const;
    /// The highest RMS level at which clipping costs the weakest code nothing on a clean channel.
    double highest_level() const;
};

/// The codes that a link can use.
OTFS_API std::vector<std::string> link_code_names();

} // namespace gr::otfs::kernel
