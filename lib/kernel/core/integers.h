// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::otfs::kernel {

/// From 0 to period - 1, even for a negative value.
constexpr int modulo(int value, int period)
{
    return (value % period + period) % period;
}

/// The fewest units that hold `count`.
constexpr int units_for(int count, int unit)
{
    return (count + unit - 1) / unit;
}

/// To a whole number of units.
constexpr int rounded_up(int count, int unit)
{
    return units_for(count, unit) * unit;
}

} // namespace gr::otfs::kernel
