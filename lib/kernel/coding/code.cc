// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/coding/code.h>

#include "kernel/coding/convolutional_code.h"
#include "kernel/coding/ldpc_code.h"
#include "kernel/coding/turbo_code.h"
#include "kernel/core/option_reader.h"

namespace gr::otfs::kernel {
namespace {

struct Entry {
    const char* name;
    std::unique_ptr<Code> (*make)(int k, int n, OptionReader& options);
};

template <class Kind>
std::unique_ptr<Code> make(int k, int n, OptionReader& options)
{
    return std::make_unique<Kind>(k, n, options);
}

template <unsigned First, unsigned Second, unsigned Feedback = 0>
std::unique_ptr<Code> make_convolutional(int k, int n, OptionReader& options)
{
    return std::make_unique<ConvolutionalCode>(k, n, options, std::vector{First, Second}, Feedback);
}

constexpr Entry codes[] = {
    {"conv", make<ConvolutionalCode>},
    {"ldpc", make<LdpcCode>},
    {"turbo", make<TurboCode>},
    // Codes A to D of the thesis's chapter 6, and the recursive code of its chapter 4.
    {"conv_a", make_convolutional<03, 01>},
    {"conv_b", make_convolutional<05, 07>},
    {"conv_c", make_convolutional<051, 077>},
    {"conv_d", make_convolutional<0163, 0135>},
    {"rsc75", make_convolutional<07, 05, 07>},
};

} // namespace

Code::Code(int k, int n) : k_(k), n_(n)
{
    require(k >= 1 && k < n && n <= max_length, "a code cannot have k = ", k, " and n = ", n,
            ": use 1 <= k < n <= ", max_length);
}

bool Code::decode_checked(const float* llrs, uint8_t* bits, float* extrinsic,
                          const std::function<bool()>& is_intact)
{
    decode(llrs, bits, extrinsic);
    return is_intact();
}

std::vector<std::string> code_names()
{
    std::vector<std::string> names;
    for (const Entry& entry : codes)
        names.emplace_back(entry.name);
    return names;
}

std::unique_ptr<Code> make_code(const std::string& name, int k, int n, const Options& options)
{
    OptionReader reader("the code " + name, options);
    std::unique_ptr<Code> code;
    for (const Entry& entry : codes)
        if (name == entry.name)
            code = entry.make(k, n, reader);
    require(code != nullptr, "unknown code '", name, "': choose from ", joined(code_names()));
    reader.refuse_unread();
    return code;
}

} // namespace gr::otfs::kernel
