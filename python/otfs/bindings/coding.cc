// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "kernel/coding/ldpc_graph.h"
#include "kernel/coding/polynomials.h"
#include <gnuradio/otfs/kernel/coding/code.h>

namespace gr::otfs::bindings {
namespace {

using kernel::Code;

Array<uint8_t> encode(Shared<Code>& code, const Array<uint8_t>& bits)
{
    const py::ssize_t count = batch_size(bits, code->k());
    Array<uint8_t> coded(count * code->n());
    code.use([&, out = coded.mutable_data()](Code& kernel) {
        for (py::ssize_t i = 0; i < count; ++i)
            kernel.encode(bits.data() + i * kernel.k(), out + i * kernel.n());
    });
    return coded;
}

Array<uint8_t> decode(Shared<Code>& code, const Array<float>& llrs)
{
    const py::ssize_t count = batch_size(llrs, code->n());
    Array<uint8_t> bits(count * code->k());
    code.use([&, out = bits.mutable_data()](Code& kernel) {
        for (py::ssize_t i = 0; i < count; ++i)
            kernel.decode(llrs.data() + i * kernel.n(), out + i * kernel.k());
    });
    return bits;
}

py::tuple decode_soft(Shared<Code>& code, const Array<float>& llrs)
{
    const py::ssize_t count = batch_size(llrs, code->n());
    Array<uint8_t> bits(count * code->k());
    Array<float> extrinsic(llrs.size());
    code.use([&, out = bits.mutable_data(), soft = extrinsic.mutable_data()](Code& kernel) {
        for (py::ssize_t i = 0; i < count; ++i)
            kernel.decode(llrs.data() + i * kernel.n(), out + i * kernel.k(),
                          soft + i * kernel.n());
    });
    return py::make_tuple(bits, extrinsic);
}

py::object polynomials(Shared<Code>& code)
{
    const auto found = code.use(kernel::polynomials_of);
    if (!found)
        return py::none();
    return py::make_tuple(found->generators, found->feedback, found->puncture);
}

py::tuple ldpc_graph(int k, int n)
{
    const kernel::LdpcGraph graph(k, n);
    py::list rows;
    for (const kernel::LdpcGraph::Row& row : graph.rows) {
        py::list edges;
        for (const kernel::LdpcGraph::Edge edge : row)
            edges.append(py::make_tuple(edge.column, edge.shift));
        rows.append(edges);
    }
    return py::make_tuple(graph.Z, graph.message_columns, rows);
}

} // namespace

void bind_coding(py::module_& module)
{
    module.def("ldpc_graph", ldpc_graph);
    module.def("code_names", kernel::code_names);
    py::class_<Shared<Code>>(module, "Code")
        .def(shared_init_with<std::string, int, int, kernel::Options>(kernel::make_code))
        .def("polynomials", polynomials)
        .def("encode", encode)
        .def("decode", decode)
        .def("decode_soft", decode_soft);
}

} // namespace gr::otfs::bindings
