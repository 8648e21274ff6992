// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/otfs/kernel/link/burst_shaper.h>
#include <gnuradio/otfs/kernel/link/frame_receiver.h>
#include <gnuradio/otfs/kernel/link/packet_encoder.h>
#include <gnuradio/otfs/kernel/sync/synchronizer.h>

namespace gr::otfs::bindings {
namespace {

using kernel::LinkFormat;
using kernel::LinkSettings;

void bind_format(py::module_& module)
{
    py::class_<kernel::Mode>(module, "Mode")
        .def(py::init(&kernel::Mode::named))
        .def_static("modulation_names", &kernel::Mode::modulation_names)
        .def_static("code_names", &kernel::link_code_names)
        .def_static("code_rate_names", &kernel::Mode::code_rate_names);
    py::class_<LinkSettings>(module, "LinkSettings")
        .def(py::init<kernel::Frame, kernel::Mode>())
        .def_readwrite("sample_rate_hz", &LinkSettings::sample_rate_hz)
        .def_readwrite("samples_per_symbol", &LinkSettings::samples_per_symbol)
        .def_readwrite("rolloff", &LinkSettings::rolloff)
        .def_readwrite("level", &LinkSettings::level)
        .def_readwrite("max_cfo_hz", &LinkSettings::max_cfo_hz)
        .def_readwrite("estimator", &LinkSettings::estimator)
        .def_readwrite("estimator_options", &LinkSettings::estimator_options)
        .def_readwrite("detector", &LinkSettings::detector)
        .def_readwrite("detector_options", &LinkSettings::detector_options)
        .def_readwrite("iterations", &LinkSettings::iterations)
        .def_readwrite("carrier_hz", &LinkSettings::carrier_hz);
    py::class_<LinkFormat>(module, "LinkFormat")
        .def(py::init<LinkSettings>())
        .def_readonly_static("MAX_PACKET_BYTES", &LinkFormat::max_packet_bytes)
        .def_readonly_static("HEADER_CELLS", &LinkFormat::min_header_cells)
        .def_static("pilot_of", &LinkFormat::pilot_of)
        .def_property_readonly("burst_samples", &LinkFormat::burst_samples)
        .def_property_readonly("payload_cells", &LinkFormat::payload_cells)
        .def_property_readonly("mean_power", &LinkFormat::mean_power)
        .def_static(
            "highest_level",
            [](const kernel::Frame& frame) { return LinkFormat::highest_level(frame.pilot()); })
        .def("check_antennas", &kernel::FrameReceiver::check)
        .def_property_readonly("preamble_length", &LinkFormat::preamble_length)
        .def_property_readonly(
            "frame_bytes",
            [](const LinkFormat& link) { return link.frame_bytes(link.transmitter().mode); })
        .def("frames_for", [](const LinkFormat& link, int packet_bytes) {
            return link.frames_for(link.transmitter().mode, packet_bytes);
        });
}

Array<cfloat> encode_packets(const LinkFormat& link, const std::vector<std::string>& packets,
                             uint32_t seq)
{
    std::vector<cfloat> symbols;
    {
        const py::gil_scoped_release released;
        kernel::PacketEncoder encoder(link);
        for (const std::string& packet : packets) {
            const size_t first = symbols.size();
            symbols.resize(first + static_cast<size_t>(encoder.frames_for(packet.size())) *
                                       link.stacked_frame().data_cells());
            encoder.encode(reinterpret_cast<const uint8_t*>(packet.data()), packet.size(), seq++,
                           &symbols[first]);
        }
    }
    return to_array(symbols);
}

/// From stacked frames to (layers, frames, samples).
Array<cfloat> shape_bursts(const LinkFormat& link, const Array<cfloat>& symbols)
{
    const py::ssize_t length = link.stacked_frame().length();
    const py::ssize_t count = batch_size(symbols, length);
    Array<cfloat> samples(count * link.layers() * link.burst_samples());
    cfloat* out = samples.mutable_data();
    {
        const py::gil_scoped_release released;
        kernel::BurstShaper shaper(link);
        for (int layer = 0; layer < link.layers(); ++layer)
            for (py::ssize_t i = 0; i < count; ++i, out += link.burst_samples())
                shaper.shape(symbols.data() + i * length, out, layer);
    }
    return samples;
}

/// Calls use(frame) for each frame of a whole stream, with one antenna's samples after another's.
template <class Use>
void for_each_frame(kernel::Synchronizer& synchronizer, const Array<cfloat>& samples, Use use)
{
    const auto collect = [&] {
        while (const kernel::SyncedFrame* frame = synchronizer.next())
            use(*frame);
    };
    constexpr py::ssize_t chunk = 8192;
    const py::ssize_t length = samples.size() / synchronizer.antennas();
    for (py::ssize_t first = 0; first < length; first += chunk) {
        kernel::PerAntenna<const cfloat*> parts{};
        for (int antenna = 0; antenna < synchronizer.antennas(); ++antenna)
            parts.at(antenna) = samples.data() + antenna * length + first;
        synchronizer.push(parts, std::min(chunk, length - first));
        collect();
    }
    synchronizer.finish();
    collect();
}

/// Gives (symbols, sample, cfo_hz, cfo_is_ambiguous) for each frame.
py::list synchronize(const LinkFormat& link, const Array<cfloat>& samples, bool suppresses)
{
    const auto antennas = static_cast<int>(samples.ndim() == 2 ? samples.shape(0) : 1);
    std::vector<kernel::SyncedFrame> frames;
    {
        const py::gil_scoped_release released;
        kernel::Synchronizer synchronizer(link, suppresses, antennas);
        for_each_frame(synchronizer, samples,
                       [&](const kernel::SyncedFrame& frame) { frames.push_back(frame); });
    }
    py::list result;
    for (const kernel::SyncedFrame& frame : frames)
        result.append(py::make_tuple(to_array(frame.symbols), frame.measured.sample,
                                     frame.measured.cfo_hz, frame.measured.cfo_is_ambiguous));
    return result;
}

struct PacketReceiver {
    explicit PacketReceiver(const LinkFormat& format)
        : link(format), frames(format), reassembler(format)
    {
    }

    LinkFormat link;
    kernel::FrameReceiver frames;
    kernel::Reassembler reassembler;
    int64_t rank_one_frames = 0;
};

/// Gives the fields of the packet that a frame completes, or None.
std::optional<py::dict> receive(Shared<PacketReceiver>& receiver, const Array<cfloat>& symbols,
                                int64_t sample, double cfo_hz, bool cfo_is_ambiguous)
{
    kernel::Measurements measured{sample, cfo_hz, 0, cfo_is_ambiguous};
    measured.antennas = static_cast<int>(batch_size(symbols, receiver->link.frame().length()));
    const auto packet = receiver.use([&](PacketReceiver& kernels) -> std::optional<kernel::Packet> {
        const kernel::ReceivedFrame& frame = kernels.frames.receive(symbols.data(), measured);
        kernels.rank_one_frames += frame.is_rank_one ? 1 : 0;
        if (frame.status != kernel::FrameStatus::ok)
            return std::nullopt;
        const kernel::Packet* done =
            kernels.reassembler.add(frame.header, frame.bytes, frame.measured);
        return done != nullptr ? std::optional(*done) : std::nullopt;
    });
    if (!packet)
        return std::nullopt;
    using namespace pybind11::literals;
    const kernel::Mode& mode = packet->header.mode;
    py::tuple antenna_snr_db(measured.antennas > 1 ? measured.antennas : 0);
    for (size_t antenna = 0; antenna < antenna_snr_db.size(); ++antenna)
        antenna_snr_db[antenna] = packet->measured.antenna_snr_db(static_cast<int>(antenna));
    return py::dict("payload"_a = to_bytes(packet->payload), "seq"_a = packet->header.seq,
                    "sample"_a = packet->measured.sample, "snr_db"_a = packet->measured.snr_db(),
                    "cfo_hz"_a = packet->measured.cfo_hz,
                    "frames"_a = receiver->link.frames_for(mode, packet->header.packet_bytes),
                    "modulation"_a = mode.modulation_name(), "code"_a = mode.code_name(),
                    "code_rate"_a = mode.code_rate_name(), "antenna_snr_db"_a = antenna_snr_db);
}

} // namespace

void bind_link(py::module_& module)
{
    bind_format(module);
    module.def("encode_packets", encode_packets);
    module.def("shape_bursts", shape_bursts);
    module.def("synchronize", synchronize);
    py::class_<Shared<PacketReceiver>>(module, "PacketReceiver")
        .def(shared_init<PacketReceiver, LinkFormat>())
        .def_property_readonly(
            "rank_one_frames",
            [](Shared<PacketReceiver>& receiver) { return receiver->rank_one_frames; })
        .def("receive", receive, py::arg("symbols"), py::arg("sample"), py::arg("cfo_hz"),
             py::arg("cfo_is_ambiguous") = false);
}

} // namespace gr::otfs::bindings
