// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::otfs::kernel {

/// Asks for an array that is about to be used in an order that the processor cannot foresee.
template <class T>
void prefetch(const T* values, size_t count)
{
    constexpr size_t cache_line = 64;
    for (size_t i = 0; i < count; i += cache_line / sizeof(T))
        __builtin_prefetch(values + i);
}

} // namespace gr::otfs::kernel
