// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "kernel/transport/datagram_packer.h"
#include "kernel/transport/datagram_unpacker.h"
#include "kernel/transport/erasure_code.h"

namespace gr::otfs::bindings {
namespace {

using kernel::DatagramPacker;
using kernel::DatagramUnpacker;
using kernel::ErasureCode;

const uint8_t* bytes_of(std::string_view text)
{
    return reinterpret_cast<const uint8_t*>(text.data());
}

py::bytes erasure_encode(int k, int size, std::string_view sources, uint32_t index)
{
    const ErasureCode code(k, size);
    require(sources.size() == static_cast<size_t>(k) * size, "the sources have ", sources.size(),
            " bytes: give ", k * size);
    std::vector<uint8_t> symbol(size);
    code.encode(bytes_of(sources), index, symbol.data());
    return to_bytes(symbol);
}

std::optional<py::bytes> erasure_decode(int k, int size,
                                        const std::map<uint32_t, std::string>& by_index)
{
    const ErasureCode code(k, size);
    std::vector<ErasureCode::Symbol> symbols;
    for (const auto& [index, symbol] : by_index) {
        require(symbol.size() == static_cast<size_t>(size), "a symbol has ", symbol.size(),
                " bytes: give ", size);
        symbols.push_back({index, bytes_of(symbol)});
    }
    std::vector<uint8_t> sources(static_cast<size_t>(k) * size);
    return code.decode(symbols, sources.data()) ? std::optional(to_bytes(sources)) : std::nullopt;
}

} // namespace

void bind_transport(py::module_& module)
{
    module.def("erasure_encode", erasure_encode);
    module.def("erasure_decode", erasure_decode);
    py::class_<DatagramPacker::Settings>(module, "DatagramSettings")
        .def(py::init<double, double, int, double>());
    py::class_<DatagramPacker>(module, "DatagramPacker")
        .def(py::init<const DatagramPacker::Settings&, uint64_t>())
        .def("add",
             [](DatagramPacker& packer, std::string_view datagram, double arrived_s) {
                 packer.add(bytes_of(datagram), datagram.size(), arrived_s);
             })
        .def("next",
             [](DatagramPacker& packer, double now_s, int packet_bytes, double packet_s) {
                 kernel::Outlet outlet{packet_bytes, packet_s};
                 const auto packet = packer.next(now_s, outlet);
                 return packet ? std::optional(to_bytes(*packet)) : std::nullopt;
             })
        .def("counters", [](const DatagramPacker& packer) { return packer.counters(); });
    py::class_<DatagramUnpacker>(module, "DatagramUnpacker")
        .def(py::init<>())
        .def("add",
             [](DatagramUnpacker& unpacker, std::string_view packet, double now_s) {
                 return unpacker.add(bytes_of(packet), packet.size(), now_s);
             })
        .def("take",
             [](DatagramUnpacker& unpacker, double now_s) {
                 unpacker.advance(now_s);
                 py::list datagrams;
                 for (const std::vector<uint8_t>& datagram : unpacker.take())
                     datagrams.append(to_bytes(datagram));
                 return datagrams;
             })
        .def("counters", [](const DatagramUnpacker& unpacker) { return unpacker.counters(); });
}

} // namespace gr::otfs::bindings
