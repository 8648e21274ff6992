// SPDX-License-Identifier: GPL-3.0-or-later
#include "../common.h"
#include "messages.h"

#include "blocks/datagram_packer.h"
#include "blocks/datagram_unpacker.h"
#include "blocks/frame_meter.h"
#include "blocks/pattern_source.h"
#include "blocks/radio_input.h"
#include "blocks/radio_output.h"
#include "blocks/stream_packer.h"
#include "blocks/stream_unpacker.h"

#include <boost/thread/thread_only.hpp>
#include <gnuradio/hier_block2.h>
#include <gnuradio/otfs/burst_shaper.h>
#include <gnuradio/otfs/channel_emulator.h>
#include <gnuradio/otfs/channel_estimator.h>
#include <gnuradio/otfs/demodulator.h>
#include <gnuradio/otfs/detector.h>
#include <gnuradio/otfs/fec_decoder.h>
#include <gnuradio/otfs/fec_encoder.h>
#include <gnuradio/otfs/frame_receiver.h>
#include <gnuradio/otfs/frame_transmitter.h>
#include <gnuradio/otfs/modulator.h>
#include <gnuradio/otfs/packet_decoder.h>
#include <gnuradio/otfs/packet_encoder.h>
#include <gnuradio/otfs/pilot_inserter.h>
#include <gnuradio/otfs/synchronizer.h>

namespace gr::otfs::bindings {
namespace {

template <class Block>
auto block_class(py::module_& module, const char* name)
{
    return py::class_<Block, queued_block, std::shared_ptr<Block>>(module, name);
}

/// A method that refuses None and a block that was never constructed. pybind11 would call it on
/// both.
template <class Block, class Method, class Result, class... Args>
auto checked_call(Method method)
{
    return [method](const std::shared_ptr<Block>& block, Args... args) -> Result {
        require(block != nullptr, "the block is None: give a block");
        return ((*block).*method)(std::forward<Args>(args)...);
    };
}

template <class Block, class Result, class... Args>
auto checked(Result (Block::*method)(Args...))
{
    return checked_call<Block, decltype(method), Result, Args...>(method);
}

template <class Block, class Result, class... Args>
auto checked(Result (Block::*method)(Args...) const)
{
    return checked_call<Block, decltype(method), Result, Args...>(method);
}

/// The references to a block from C++ and from Python. Only a change in the sum has a meaning.
long count_holders(const py::object& block)
{
    return block.cast<gr::basic_block_sptr>().use_count() + static_cast<long>(block.ref_count());
}

/// Joins a hierarchical block's message port to the port of that name on a block inside it.
///
/// With msg_connect(self, ...) the block would own itself, and its buffers would never be freed.
/// They are shared memory, which a few hundred flowgraphs would use up for the whole system.
void forward_port(gr::hier_block2& outer, const std::string& port,
                  const gr::basic_block_sptr& inner)
{
    kernel::require(inner != nullptr, "the inner block is None: give a block");
    const gr::basic_block_sptr unowned(gr::basic_block_sptr(), &outer);
    if (outer.message_port_is_hier_in(pmt::intern(port)))
        outer.msg_connect(unowned, port, inner, port);
    else
        outer.msg_connect(inner, port, unowned, port);
}

void bind_blocks(py::module_& module)
{
    using kernel::Frame;
    using kernel::LinkFormat;
    using kernel::Options;
    using Released = py::call_guard<py::gil_scoped_release>;

    py::class_<queued_block, gr::block, gr::basic_block, std::shared_ptr<queued_block>>(
        module, "queued_block")
        .def("to_basic_block", checked(&gr::basic_block::to_basic_block))
        .def("counters", checked(&queued_block::counters),
             "What the block has counted so far, by name.");
    module.def("count_holders", &count_holders);
    module.def("forward_port", &forward_port);
    module.attr("DEFAULT_QUEUE_LIMIT") = packet_encoder::default_queue_limit;

    block_class<packet_encoder>(module, "packet_encoder")
        .def(py::init([](const LinkFormat& link, int queue_limit, const std::string& modulation,
                         const std::string& code, const std::string& code_rate) {
            packet_encoder::sptr encoder = packet_encoder::make(link, queue_limit);
            encoder->require_mcs(modulation, code, code_rate);
            return encoder;
        }))
        .def("_set_mcs", checked(&packet_encoder::set_mcs), Released())
        .def("_post_bytes", [](packet_encoder& encoder, std::string_view payload) {
            encoder.post(reinterpret_cast<const uint8_t*>(payload.data()), payload.size());
        });
    block_class<fec_encoder>(module, "fec_encoder").def(py::init(&fec_encoder::make));
    block_class<fec_decoder>(module, "fec_decoder").def(py::init(&fec_decoder::make));
    block_class<pilot_inserter>(module, "pilot_inserter").def(py::init(&pilot_inserter::make));
    block_class<modulator>(module, "modulator").def(py::init(&modulator::make));
    module.attr("DEFAULT_LEAD_IN") = burst_shaper::default_lead_in;
    module.attr("DEFAULT_DRAIN") = burst_shaper::default_drain;
    block_class<burst_shaper>(module, "burst_shaper").def(py::init(&burst_shaper::make));
    block_class<frame_transmitter>(module, "frame_transmitter")
        .def(py::init(&frame_transmitter::make));
    block_class<channel_emulator>(module, "channel_emulator")
        .def(py::init(&channel_emulator::make))
        .def("set_noise_var", checked(&channel_emulator::set_noise_var), Released())
        .def("set_carrier_offset", checked(&channel_emulator::set_carrier_offset), Released())
        .def("set_dopplers", checked(&channel_emulator::set_dopplers), Released())
        .def("set_points_a_sample", checked(&channel_emulator::set_points_a_sample), Released());
    block_class<synchronizer>(module, "synchronizer")
        .def(py::init(&synchronizer::make_with))
        .def("_hand_over_by_reference", checked(&synchronizer::hand_over_by_reference))
        .def("seconds", checked(&synchronizer::seconds), "The processor time of its work so far.");
    block_class<demodulator>(module, "demodulator").def(py::init(&demodulator::make));
    block_class<channel_estimator>(module, "channel_estimator")
        .def(py::init(py::overload_cast<const LinkFormat&>(&channel_estimator::make)))
        .def(py::init(py::overload_cast<const Frame&, const std::string&, const Options&>(
            &channel_estimator::make)));
    block_class<detector>(module, "detector")
        .def(py::init(py::overload_cast<const LinkFormat&>(&detector::make)))
        .def(py::init(
            py::overload_cast<const Frame&, const std::string&, const kernel::Constellation&,
                              const Options&>(&detector::make)));
    block_class<packet_decoder>(module, "packet_decoder").def(py::init(&packet_decoder::make));
    module.attr("DEFAULT_SNAPSHOT_RATE_HZ") = frame_receiver::default_snapshot_rate_hz;
    module.attr("MAX_THREADS") = frame_receiver::max_threads;
    block_class<frame_receiver>(module, "frame_receiver")
        .def(py::init(&frame_receiver::make))
        .def_property_readonly("threads", checked(&frame_receiver::threads))
        .def("_filtering_seconds", checked(&frame_receiver::filtering_seconds))
        .def("stage_seconds", checked(&frame_receiver::stage_seconds),
             "The processor time of all its threads so far, by stage.");
}

void bind_radio_blocks(py::module_& module)
{
    using Settings = kernel::Resampler::Settings;
    py::class_<Settings>(module, "ResamplerSettings")
        .def(py::init<double, double, double, double>());
    block_class<resampler>(module, "resampler")
        .def(py::init(&gnuradio::make_block_sptr<resampler, const Settings&, int>))
        .def_property_readonly("tail_samples", checked(&resampler::tail_samples))
        .def("set_offset_hz", checked(&resampler::set_offset_hz));
    py::class_<radio_input, resampler, std::shared_ptr<radio_input>>(module, "radio_input")
        .def(py::init(
            &gnuradio::make_block_sptr<radio_input, const Settings&, std::optional<bool>, int>))
        .def_property_readonly("watched_samples",
                               [](const radio_input& block) { return block.watched_samples(); })
        .def_property_readonly("judged_samples",
                               [](const radio_input& block) { return block.judged_samples(); })
        .def("set_ignoring", checked(&radio_input::set_ignoring));
    py::class_<radio_output, resampler, std::shared_ptr<radio_output>>(module, "radio_output")
        .def(py::init(&gnuradio::make_block_sptr<radio_output, const Settings&, std::optional<bool>,
                                                 int64_t, int>));
    py::class_<ClockWatch>(module, "ClockWatch")
        .def(py::init<>())
        .def_property_readonly("judged_s", &ClockWatch::judged_s)
        .def("observe", &ClockWatch::observe);
}

void bind_transport_blocks(py::module_& module)
{
    using kernel::LinkFormat;
    block_class<stream_packer>(module, "stream_packer")
        .def(py::init(&gnuradio::make_block_sptr<stream_packer, const LinkFormat&, double>));
    block_class<stream_unpacker>(module, "stream_unpacker")
        .def(py::init(&gnuradio::make_block_sptr<stream_unpacker, bool>));
    block_class<timed_block>(module, "timed_block")
        .def("_close", checked(&timed_block::close), py::call_guard<py::gil_scoped_release>());
    py::class_<datagram_packer, timed_block, std::shared_ptr<datagram_packer>>(module,
                                                                               "datagram_packer")
        .def(py::init(&gnuradio::make_block_sptr<datagram_packer, const LinkFormat&,
                                                 const kernel::DatagramPacker::Settings&, int>));
    py::class_<datagram_unpacker, timed_block, std::shared_ptr<datagram_unpacker>>(
        module, "datagram_unpacker")
        .def(py::init(&gnuradio::make_block_sptr<datagram_unpacker, int>));
}

void bind_measuring_blocks(py::module_& module)
{
    using Links = std::vector<kernel::LinkFormat>;
    block_class<pattern_source>(module, "pattern_source")
        .def(py::init(&gnuradio::make_block_sptr<pattern_source, const Links&, uint32_t, int64_t,
                                                 int64_t, int64_t>))
        .def("finish", checked(&pattern_source::finish),
             "Ends the run within four frames of each link, and tells the receiver so.");
    block_class<frame_meter>(module, "frame_meter")
        .def(py::init(&gnuradio::make_block_sptr<frame_meter, const Links&, const std::vector<int>&,
                                                 double, int, int>))
        .def_property_readonly("threads", checked(&frame_meter::threads))
        .def_property_readonly("item_size", checked(&frame_meter::item_size))
        .def_property_readonly("has_radio", checked(&frame_meter::has_radio));
}

} // namespace
} // namespace gr::otfs::bindings

PYBIND11_MODULE(_native_blocks, module)
{
    namespace py = pybind11;
    py::module_::import("gnuradio.gr"); // registers gr::block, the base of the blocks
    // GNU Radio stops a flowgraph's threads by Boost's interruption.
    bool (*const is_stopping)() = boost::this_thread::interruption_requested;
    py::module_::import("gnuradio.otfs._native")
        .attr("set_stop_check")(py::capsule(reinterpret_cast<void*>(is_stopping)));
    gr::otfs::bindings::bind_blocks(module);
    gr::otfs::bindings::bind_radio_blocks(module);
    gr::otfs::bindings::bind_transport_blocks(module);
    gr::otfs::bindings::bind_measuring_blocks(module);
    gr::otfs::bindings::bind_messages(module);
}
