// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/otfs/kernel/link/burst_shaper.h>
#include <gnuradio/otfs/kernel/link/frame_receiver.h>
#include <gnuradio/otfs/kernel/link/packet_encoder.h>
#include <gnuradio/otfs/kernel/sync/synchronizer.h>

#include <chrono>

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

int antennas_of(const Array<cfloat>& samples)
{
    return static_cast<int>(samples.ndim() == 2 ? samples.shape(0) : 1);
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
    std::vector<kernel::SyncedFrame> frames;
    {
        const py::gil_scoped_release released;
        kernel::Synchronizer synchronizer(link, suppresses, antennas_of(samples));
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

    /// The packet that a frame completes, or null.
    const kernel::Packet* receive(const cfloat* symbols, const kernel::Measurements& measured)
    {
        const kernel::ReceivedFrame& frame = frames.receive(symbols, measured);
        rank_one_frames += frame.is_rank_one ? 1 : 0;
        return frame.status == kernel::FrameStatus::ok
                   ? reassembler.add(frame.header, frame.bytes, frame.measured)
                   : nullptr;
    }

    LinkFormat link;
    kernel::FrameReceiver frames;
    kernel::Reassembler reassembler;
    int64_t rank_one_frames = 0;
};

py::dict fields_of(const kernel::Packet& packet, const LinkFormat& link)
{
    using namespace pybind11::literals;
    const kernel::Mode& mode = packet.header.mode;
    const kernel::Measurements& measured = packet.measured;
    py::tuple antenna_snr_db(measured.antennas > 1 ? measured.antennas : 0);
    for (size_t antenna = 0; antenna < antenna_snr_db.size(); ++antenna)
        antenna_snr_db[antenna] = measured.antenna_snr_db(static_cast<int>(antenna));
    return py::dict("payload"_a = to_bytes(packet.payload), "seq"_a = packet.header.seq,
                    "sample"_a = measured.sample, "snr_db"_a = measured.snr_db(),
                    "cfo_hz"_a = measured.cfo_hz,
                    "frames"_a = link.frames_for(mode, packet.header.packet_bytes),
                    "modulation"_a = mode.modulation_name(), "code"_a = mode.code_name(),
                    "code_rate"_a = mode.code_rate_name(), "antenna_snr_db"_a = antenna_snr_db);
}

/// Gives the fields of the packet that a frame completes, or None.
std::optional<py::dict> receive(Shared<PacketReceiver>& receiver, const Array<cfloat>& symbols,
                                int64_t sample, double cfo_hz, bool cfo_is_ambiguous)
{
    kernel::Measurements measured{sample, cfo_hz, 0, cfo_is_ambiguous};
    measured.antennas = static_cast<int>(batch_size(symbols, receiver->link.frame().length()));
    const auto packet = receiver.use([&](PacketReceiver& kernels) {
        const kernel::Packet* done = kernels.receive(symbols.data(), measured);
        return done != nullptr ? std::optional(*done) : std::nullopt;
    });
    return packet ? std::optional(fields_of(*packet, receiver->link)) : std::nullopt;
}

/// Lets Ctrl-C end a long call. It is seldom, since taking the GIL may mean waiting for it.
void look_for_interrupt(std::chrono::steady_clock::time_point& last_look)
{
    if (std::chrono::steady_clock::now() - last_look < std::chrono::milliseconds(100))
        return;
    const py::gil_scoped_acquire acquired;
    if (PyErr_CheckSignals() != 0)
        throw py::error_already_set();
    last_look = std::chrono::steady_clock::now();
}

/// Gives the fields of each packet of a whole stream. A frame is decoded as soon as it is found,
/// while it is still in the cache.
py::list receive_stream(Shared<PacketReceiver>& receiver, const Array<cfloat>& samples)
{
    std::vector<kernel::Packet> packets;
    receiver.use([&](PacketReceiver& kernels) {
        kernel::Synchronizer synchronizer(kernels.link, false, antennas_of(samples));
        auto last_look = std::chrono::steady_clock::now();
        for_each_frame(synchronizer, samples, [&](const kernel::SyncedFrame& frame) {
            if (const kernel::Packet* done = kernels.receive(frame.symbols.data(), frame.measured))
                packets.push_back(*done);
            look_for_interrupt(last_look);
        });
    });
    py::list result;
    for (const kernel::Packet& packet : packets)
        result.append(fields_of(packet, receiver->link));
    return result;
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
        .def("receive_stream", receive_stream)
        .def("receive", receive, py::arg("symbols"), py::arg("sample"), py::arg("cfo_hz"),
             py::arg("cfo_is_ambiguous") = false);
}

} // namespace gr::otfs::bindings
