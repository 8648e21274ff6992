// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "kernel/core/simd/vector_ops.h"

#include <gnuradio/otfs/kernel/core/instruction_sets.h>
#include <gnuradio/otfs/kernel/waveform/constellation.h>

PYBIND11_MODULE(_native, module)
{
    using namespace gr::otfs;
    module.def("instruction_sets", kernel::instruction_sets);
    module.def("active_instruction_set", kernel::active_instruction_set);
    module.def("use_instruction_set", kernel::use_instruction_set);
    module.def("are_usable", [](const bindings::Array<kernel::cfloat>& values) {
        return kernel::are_usable(values.data(), values.size());
    });
    module.attr("MAX_AMPLITUDE") = kernel::limits::amplitude;
    module.attr("MAX_PATHS") = kernel::limits::paths;
    module.attr("MAX_ANTENNAS") = kernel::limits::antennas;
    module.attr("MAX_LAYERS") = kernel::limits::layers;
    module.attr("MAX_TAPS") = kernel::limits::taps;
    module.attr("MAX_WIENER_WEIGHTS") = kernel::limits::wiener_weights;
    module.attr("MAX_LLR") = kernel::max_llr;

    bindings::bind_waveform(module);
    bindings::bind_channel(module);
    bindings::bind_detection(module);
    bindings::bind_estimation(module);
    bindings::bind_isac(module);
    bindings::bind_coding(module);
    bindings::bind_receiver(module);
    bindings::bind_link(module);
    bindings::bind_measure(module);
    bindings::bind_transport(module);
    bindings::bind_plugins(module);
}
