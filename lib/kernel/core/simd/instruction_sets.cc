// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/core/instruction_sets.h>

#include "kernel/core/option_reader.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/core/simd/instruction_sets.cc"
#include <hwy/foreach_target.h>

#include "kernel/core/simd/lanes-inl.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::otfs::kernel::HWY_NAMESPACE {

int64_t compiled_target()
{
    return HWY_TARGET;
}

} // namespace gr::otfs::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs::kernel {
namespace {

HWY_EXPORT(compiled_target);

std::string name_of(int64_t target)
{
    switch (target) {
    case HWY_AVX3:
        return "avx512";
    case HWY_AVX2:
        return "avx2";
    case HWY_SSE4:
        return "sse4";
    case HWY_SCALAR:
    case HWY_EMU128:
        return "portable";
    default:
        return (target & HWY_NEON) != 0 ? "neon" : hwy::TargetName(target);
    }
}

/// Read once, before use_instruction_set() narrows what Highway reports.
const std::vector<int64_t>& usable_targets()
{
    static const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

[[maybe_unused]] const auto& made_at_load = usable_targets();

} // namespace

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const int64_t target : usable_targets())
        names.push_back(name_of(target));
    return names;
}

std::string active_instruction_set()
{
    return name_of(HWY_DYNAMIC_DISPATCH(compiled_target)());
}

void use_instruction_set(const std::string& name)
{
    for (const int64_t target : usable_targets()) {
        if (name_of(target) == name) {
            hwy::SetSupportedTargetsForTest(target);
            return;
        }
    }
    require(false, "this processor has no instruction set '", name, "': choose from ",
            joined(instruction_sets()));
}

} // namespace gr::otfs::kernel
#endif
