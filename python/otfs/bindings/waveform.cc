// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/otfs/kernel/waveform/constellation.h>
#include <gnuradio/otfs/kernel/waveform/modulator.h>

namespace gr::otfs::bindings {
namespace {

using kernel::Constellation;
using kernel::Frame;
using kernel::Modulator;
using kernel::Pilot;
using kernel::Waveform;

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

Array<bool> data_mask(const Frame& frame)
{
    const std::vector<kernel::CellKind> kinds = frame.mask();
    Array<bool> mask(frame.cells());
    std::transform(kinds.begin(), kinds.end(), mask.mutable_data(),
                   [](kernel::CellKind kind) { return kind == kernel::CellKind::data; });
    return mask;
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
    py::enum_<kernel::Domain>(module, "Domain")
        .value("delay_doppler", kernel::Domain::delay_doppler)
        .value("time_frequency", kernel::Domain::time_frequency)
        .value("spread", kernel::Domain::spread)
        .value("delay_sequence", kernel::Domain::delay_sequence);
    py::class_<Waveform>(module, "Waveform")
        .def(py::init(&Waveform::named))
        .def(py::init([](const std::string& name, const kernel::Options& options,
                         kernel::Domain domain, const Array<cfloat>& matrix) {
            Waveform waveform =
                Waveform::of_matrix(name, domain, {matrix.data(), matrix.data() + matrix.size()});
            waveform.options = options;
            return waveform;
        }))
        .def_static("names", &Waveform::names)
        .def_readonly("name", &Waveform::name)
        .def_readonly("domain", &Waveform::domain)
        .def_readonly("options", &Waveform::options);
    py::class_<Pilot>(module, "Pilot")
        .def(py::init<>())
        .def(py::init<kernel::PilotKind, int, int, int, float>())
        .def_static(
            "comb",
            [](int rows, int taps, int first_delay, float boost_db, int period, bool is_scrambled) {
                return Pilot{kernel::PilotKind::comb,
                             taps,
                             first_delay,
                             0,
                             boost_db,
                             rows,
                             period,
                             is_scrambled};
            })
        .def_readonly("kind", &Pilot::kind)
        .def_readonly("taps", &Pilot::taps)
        .def_readonly("first_delay", &Pilot::first_delay)
        .def_readonly("row", &Pilot::row)
        .def_readonly("boost_db", &Pilot::boost_db)
        .def_readonly("comb_rows", &Pilot::comb_rows)
        .def_readonly("period", &Pilot::period)
        .def_readonly("is_scrambled", &Pilot::is_scrambled)
        .def_readonly("layers", &Pilot::layers)
        .def("for_layers", [](Pilot pilot, int layers, int row) {
            pilot.layers = layers;
            pilot.row = row;
            return pilot;
        });
    py::class_<Frame>(module, "Frame")
        .def(py::init<int, int, kernel::Prefix, int, Pilot, Waveform>())
        .def_property_readonly("M", &Frame::M)
        .def_property_readonly("N", &Frame::N)
        .def_property_readonly("prefix", &Frame::prefix)
        .def_property_readonly("prefix_len", &Frame::prefix_len)
        .def_property_readonly("pilot", &Frame::pilot)
        .def_property_readonly("waveform", &Frame::waveform)
        .def_property_readonly("domain", &Frame::domain)
        .def_property_readonly("length", &Frame::length)
        .def_property_readonly("pilot_interval", &Frame::pilot_interval)
        .def_property_readonly("lead", &Frame::lead)
        .def_property_readonly("data_cells", &Frame::data_cells)
        .def("stacked", &Frame::stacked)
        .def("with_pilot", [](const Frame& frame,
                              const Pilot& pilot) { return frame.at_antenna().with_pilot(pilot); })
        .def("with_known_cells", &Frame::with_known_cells)
        .def("data_mask", data_mask)
        .def("place", place)
        .def("pilot_grid", [](const Frame& frame) { return to_array(frame.pilot_grid()); });
}

Array<cfloat> transform(Shared<Modulator>& modulator, const Array<cfloat>& input, bool modulate)
{
    const py::ssize_t in_length =
        modulate ? modulator->frame().cells() : modulator->frame().length();
    const py::ssize_t out_length =
        modulate ? modulator->frame().length() : modulator->frame().cells();
    const py::ssize_t count = batch_size(input, in_length);
    Array<cfloat> output(count * out_length);
    modulator.use([&, in = input.data(), out = output.mutable_data()](Modulator& kernel) {
        for (py::ssize_t i = 0; i < count; ++i)
            (kernel.*(modulate ? &Modulator::modulate : &Modulator::demodulate))(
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
    using SharedModulator = Shared<Modulator>;
    py::class_<SharedModulator>(module, "Modulator")
        .def(shared_init<Modulator, Frame>())
        .def("modulate", [](SharedModulator& modulator,
                            const Array<cfloat>& x) { return transform(modulator, x, true); })
        .def("demodulate", [](SharedModulator& modulator, const Array<cfloat>& x) {
            return transform(modulator, x, false);
        });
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
