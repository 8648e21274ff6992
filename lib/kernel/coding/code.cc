// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/code.h>

#include "kernel/coding/convolutional_code.h"
#include "kernel/option_reader.h"

namespace gr::otfs::kernel {

Code::Code(int k, int n) : k_(k), n_(n)
{
    require(k >= 1 && k < n && n <= max_length, "a code cannot have k = ", k, " and n = ", n,
            ": use 1 <= k < n <= ", max_length);
}

std::vector<std::string> code_names()
{
    return {"conv"};
}

std::unique_ptr<Code> make_code(const std::string& name, int k, int n)
{
    require(name == "conv", "unknown code '", name, "': choose from ", joined(code_names()));
    return std::make_unique<ConvolutionalCode>(k, n);
}

} // namespace gr::otfs::kernel
