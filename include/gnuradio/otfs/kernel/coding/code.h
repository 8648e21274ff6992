// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/common.h>
#include <gnuradio/otfs/kernel/core/options.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace gr::otfs::kernel {

/// A block code from k bits to n. Bits are one to a byte, and an LLR is log P(1)/P(0).
/// An instance serves one thread at a time.
class OTFS_API Code
{
public:
    static constexpr int max_length = 1 << 24;

    Code(int k, int n);
    virtual ~Code() = default;
    Code(const Code&) = delete;
    Code& operator=(const Code&) = delete;

    int k() const { return k_; }
    int n() const { return n_; }

    virtual void encode(const uint8_t* bits, uint8_t* coded) = 0;

    /// Decides k bits from n LLRs. `extrinsic`, if given, takes n LLRs: what the code and all other
    /// positions say of each. Returns false only if the decoder knows that it failed.
    virtual bool decode(const float* llrs, uint8_t* bits, float* extrinsic = nullptr) = 0;

    /// The same for a caller whose checksum judges the bits, and who wants `extrinsic` only if that
    /// fails. A good word need not pay for the soft output. Returns the last verdict.
    virtual bool decode_checked(const float* llrs, uint8_t* bits, float* extrinsic,
                                const std::function<bool()>& is_intact);

private:
    int k_;
    int n_;
};

OTFS_API std::vector<std::string> code_names();

OTFS_API std::unique_ptr<Code> make_code(const std::string& name, int k, int n,
                                         const Options& options = {});

} // namespace gr::otfs::kernel
