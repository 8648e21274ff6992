// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/otfs/kernel/constellation.h>
#include <gnuradio/otfs/kernel/zak_transform.h>

namespace gr::otfs::bindings {
namespace {

using kernel::Constellation;
using kernel::Frame;
using kernel::ZakTransform;

Array<cfloat> place(const Frame& frame, const Array<cfloat>& data)
{
    const py::ssize_t count = batch_size(data, frame.data_cells());
    const std::vector<cfloat> pilot = frame.pilot_grid();
    Array<cfloat> grids(count * frame.cells());
    for (py::ssize_t i = 0; i < count; ++i) {
        cfloat* const grid = grids.mutable_data() + i * frame.cells();
        std::copy(pilot.begin(), pilot.end(), grid);
        frame.place_data(data.data() + i * frame.data_cells(), grid);
    }
    return grids;
}

void bind_frame(py::module_& module)
{
    py::enum_<kernel::Prefix>(module, "Prefix")
        .value("rcp", kernel::Prefix::rcp)
        .value("rzp", kernel::Prefix::rzp)
        .value("cp", kernel::Prefix::cp)
        .value("zp", kernel::Prefix::zp);
    py::enum_<kernel::PilotKind>(module, "PilotKind")
        .value("impulse", kernel::PilotKind::impulse)
        .value("spread", kernel::PilotKind::spread)
        .value("superimposed", kernel::PilotKind::superimposed);
    py::class_<kernel::Pilot>(module, "Pilot")
        .def(py::init<>())
        .def(py::init<kernel::PilotKind, int, int, int, float>());
    py::class_<Frame>(module, "Frame")
        .def(py::init<int, int, kernel::Prefix, int, kernel::Pilot>())
        .def_property_readonly("length", &Frame::length)
        .def_property_readonly("lead", &Frame::lead)
        .def_property_readonly("known_rows",
                               [](const Frame& frame) {
                                   return std::pair(frame.known_rows().first,
                                                    frame.known_rows().end());
                               })
        .def("place", place)
        .def("pilot_grid", [](const Frame& frame) { return to_array(frame.pilot_grid()); });
}

Array<cfloat> transform(Shared<ZakTransform>& zak, const Array<cfloat>& input, bool modulate)
{
    const py::ssize_t in_length = modulate ? zak->frame().cells() : zak->frame().length();
    const py::ssize_t out_length = modulate ? zak->frame().length() : zak->frame().cells();
    const py::ssize_t count = batch_size(input, in_length);
    Array<cfloat> output(count * out_length);
    zak.use([&, in = input.data(), out = output.mutable_data()](ZakTransform& kernel) {
        for (py::ssize_t i = 0; i < count; ++i)
            (kernel.*(modulate ? &ZakTransform::modulate : &ZakTransform::demodulate))(
                in + i * in_length, out + i * out_length);
    });
    return output;
}

Array<cfloat> map(const Constellation& constellation, const Array<uint8_t>& bits)
{
    Array<cfloat> symbols(batch_size(bits, constellation.bits_per_symbol()));
    constellation.map(bits.data(), symbols.mutable_data(), symbols.size());
    return symbols;
}

Array<float> demap(const Constellation& constellation, const Array<cfloat>& observed,
                   const Array<float>& precisions, const std::optional<Array<float>>& priors)
{
    Array<float> llrs(observed.size() * constellation.bits_per_symbol());
    require(precisions.size() == observed.size() && (!priors || priors->size() == llrs.size()),
            "the precisions or the priors do not match the symbols");
    float* const out = llrs.mutable_data();
    {
        const py::gil_scoped_release released;
        kernel::demap(constellation, observed.data(), precisions.data(),
                      priors ? priors->data() : nullptr, observed.size(), {out});
    }
    return llrs;
}

} // namespace

void bind_waveform(py::module_& module)
{
    bind_frame(module);
    using Zak = Shared<ZakTransform>;
    py::class_<Zak>(module, "ZakTransform")
        .def(shared_init<ZakTransform, Frame>())
        .def("modulate", [](Zak& zak, const Array<cfloat>& x) { return transform(zak, x, true); })
        .def("demodulate",
             [](Zak& zak, const Array<cfloat>& x) { return transform(zak, x, false); });
    py::class_<Constellation>(module, "Constellation")
        .def(py::init<std::vector<cfloat>>())
        .def_static("named", &Constellation::named)
        .def_static("names", &Constellation::names)
        .def_property_readonly("points",
                               [](const Constellation& c) { return to_array(c.points()); })
        .def("map", map)
        .def("demap", demap);
}

} // namespace gr::otfs::bindings
