// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::otfs::kernel {

/// An estimator that can trade SNR for a channel of fewer taps. An equaliser's cost is the square
/// of their number. The power of the taps that it leaves out counts in `error_var`.
class Narrowable
{
public:
    virtual ~Narrowable() = default;

    /// Lets estimate() leave out the outer taps, while the power of the rest stays `enough_snr`
    /// times over all the noise. It holds until widen(). With 0 it keeps them.
    ///
    /// From the first call on, it is also thrifty in all else: it works no more exactly than the
    /// frame's noise calls for.
    virtual void allow_narrowing(float enough_snr) = 0;
    /// Whether the last estimate lacks taps for that reason.
    virtual bool is_narrowed() const = 0;
    /// Puts them back.
    virtual void widen() = 0;
};

} // namespace gr::otfs::kernel
