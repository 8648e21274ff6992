// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(OTFS_IN_REGISTER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_IN_REGISTER_INL_H
#undef OTFS_IN_REGISTER_INL_H
#else
#define OTFS_IN_REGISTER_INL_H
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

/// For a loaded vector that several products use. GCC would fold a load of its own into each of
/// them, and unaligned loads then limit a filter before its arithmetic does.
template <class Vector>
HWY_INLINE Vector in_register(Vector value)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    auto raw = value.raw;
    asm("" : "+v"(raw));
    value.raw = raw;
#endif
    return value;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
