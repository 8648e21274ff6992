// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/otfs/kernel/channel/antenna_emulator.h>

#include "kernel/core/resampler.h"

namespace gr::otfs::bindings {

Channels::Channels(const Array<cfloat>& gains, const Array<double>& delays,
                   const Array<double>& dopplers)
{
    require(gains.ndim() == 2 && delays.size() == gains.size() && dopplers.size() == gains.size(),
            "gains, delays and dopplers must each be (channels, paths)");
    size_ = gains.shape(0);
    width_ = gains.shape(1);
    const cfloat* gain = gains.data();
    const double* delay = delays.data();
    const double* doppler = dopplers.data();
    for (py::ssize_t i = 0; i < gains.size(); ++i)
        paths_.push_back({gain[i], delay[i], doppler[i]});
}

Channels::Channels(Array<cfloat> gains, int first_delay) : first_delay_(first_delay)
{
    require(gains.ndim() == 3 && gains.shape(2) <= kernel::limits::taps,
            "taps must be (channels, samples, taps), with at most ", kernel::limits::taps, " taps");
    size_ = gains.shape(0);
    width_ = gains.shape(2);
    taps_ = std::move(gains);
}

void Channels::check(int64_t index, const kernel::Frame& frame) const
{
    require(index >= 0 && index < size_, "there is no channel ", index);
    if (taps_)
        require(taps_->shape(1) == frame.length(), "the taps cover ", taps_->shape(1),
                " samples, but the frame has ", frame.length(), ": give one row for each sample");
}

void Channels::load(int64_t index, kernel::ChannelMatrix& matrix) const
{
    check(index, matrix.frame());
    if (taps_)
        matrix.set_taps(taps_->data() + index * matrix.frame().length() * width_, first_delay_,
                        static_cast<int>(width_));
    else
        matrix.set_paths(paths_.data() + index * width_, width_);
}

void Channels::apply(int64_t index, const kernel::Frame& frame, const cfloat* in, cfloat* out) const
{
    check(index, frame);
    if (taps_)
        kernel::apply_taps(frame, taps_->data() + index * frame.length() * width_, first_delay_,
                           static_cast<int>(width_), in, out);
    else
        kernel::apply_paths(frame, paths_.data() + index * width_, width_, in, out);
}

namespace {

using Emulator = kernel::AntennaEmulator;

/// (frame.length(), taps)
Array<cfloat> taps_array(const kernel::ChannelMatrix& matrix)
{
    Array<cfloat> gains({matrix.frame().length(), matrix.taps()});
    matrix.get_taps(gains.mutable_data());
    return gains;
}

Array<cfloat> apply(const Channels& channels, const Array<int64_t>& indices,
                    const kernel::Frame& frame, const Array<cfloat>& samples)
{
    require(batch_size(samples, frame.length()) == indices.size(), "give a channel for each frame");
    Array<cfloat> received(samples.size());
    cfloat* const out = received.mutable_data();
    {
        const py::gil_scoped_release released;
        for (py::ssize_t i = 0; i < indices.size(); ++i)
            channels.apply(indices.data()[i], frame, samples.data() + i * frame.length(),
                           out + i * frame.length());
    }
    return received;
}

/// From (transmit antennas, samples) to (receive antennas, samples).
py::tuple emulate(Shared<Emulator>& emulator, const Array<cfloat>& samples, bool last, bool report)
{
    const kernel::AntennaSettings& antennas = emulator->antennas();
    require(samples.ndim() == 2 && samples.shape(0) == antennas.tx, "give a row for each antenna");
    const py::ssize_t count = samples.shape(1);
    const auto room = static_cast<py::ssize_t>(kernel::Emulator::most_outputs(count) +
                                               kernel::Emulator::most_outputs(0));
    Array<cfloat> received({py::ssize_t{antennas.rx}, room});
    kernel::PerAntenna<const cfloat*> in{};
    for (int t = 0; t < antennas.tx; ++t)
        in.at(t) = samples.data() + t * count;
    const auto outputs_from = [&, out = received.mutable_data()](size_t first) {
        kernel::PerAntenna<cfloat*> rows{};
        for (int r = 0; r < antennas.rx; ++r)
            rows.at(r) = out + r * room + first;
        return rows;
    };
    size_t made = 0;
    std::vector<cfloat> true_channel;
    emulator.use([&](Emulator& kernel) {
        made = kernel.process(in, count, outputs_from(0), report ? &true_channel : nullptr);
        if (last)
            made += kernel.flush(outputs_from(made), report ? &true_channel : nullptr);
    });
    const py::slice written(0, static_cast<py::ssize_t>(made), 1);
    return py::make_tuple(received[py::make_tuple(py::ellipsis(), written)],
                          to_array(true_channel));
}

const kernel::Emulator& single(Shared<Emulator>& emulator)
{
    require(emulator->single() != nullptr, "the emulator has several antennas: use one");
    return *emulator->single();
}

template <class Value>
auto setter(void (Emulator::*set)(Value))
{
    return [set](Shared<Emulator>& emulator, Value value) {
        emulator.use([&](Emulator& kernel) { (kernel.*set)(value); });
    };
}

kernel::ReplaySettings replay_of(const Array<cfloat>& rows, bool is_cubic)
{
    require(rows.ndim() == 2 && rows.shape(1) <= kernel::limits::grid_cells, "give (rows, taps)");
    kernel::ReplaySettings settings;
    settings.rows =
        std::make_shared<const std::vector<cfloat>>(rows.data(), rows.data() + rows.size());
    settings.taps = static_cast<int>(rows.shape(1));
    settings.is_cubic = is_cubic;
    return settings;
}

kernel::TrackSettings tracks_of(const Array<double>& values, double points_a_sample,
                                double first_point)
{
    require(values.ndim() == 3 && values.shape(1) <= kernel::limits::paths && values.shape(2) == 3,
            "give (points, paths, 3)");
    std::vector<kernel::TrackPoint> points;
    points.reserve(values.size() / 3);
    for (const double* value = values.data(); value != values.data() + values.size(); value += 3)
        points.push_back({value[0], value[1], value[2]});
    return {std::make_shared<const std::vector<kernel::TrackPoint>>(std::move(points)),
            static_cast<int>(values.shape(1)), points_a_sample, first_point};
}

/// A whole signal, with silence before and after it.
Array<cfloat> resample(const Array<cfloat>& samples, double in_rate_hz, double out_rate_hz,
                       double offset_hz, double passband)
{
    kernel::Resampler resampler({in_rate_hz, out_rate_hz, offset_hz, passband});
    const int64_t count = resampler.output_at(samples.size());
    Array<cfloat> resampled(count);
    cfloat* const out = resampled.mutable_data();
    {
        const py::gil_scoped_release released;
        resampler.push(samples.data(), samples.size());
        resampler.push_zeros(resampler.tail_samples());
        resampler.pull(out, count);
    }
    return resampled;
}

} // namespace

void bind_channel(py::module_& module)
{
    module.def("resample", resample);
    py::class_<Channels>(module, "Channels")
        .def(py::init<Array<cfloat>, Array<double>, Array<double>>())
        .def(py::init<Array<cfloat>, int>())
        .def("apply", apply)
        .def("taps", [](const Channels& channels, int64_t index, const kernel::Frame& frame) {
            kernel::ChannelMatrix matrix(frame);
            channels.load(index, matrix);
            return py::make_tuple(taps_array(matrix), matrix.first_delay());
        });

    using kernel::EmulatorSettings;
    py::class_<kernel::EmulatedPath>(module, "EmulatedPath")
        .def(py::init<cfloat, double, double, bool, bool>());
    using kernel::ReplaySettings;
    py::class_<ReplaySettings>(module, "ReplaySettings")
        .def(py::init(&replay_of))
        .def("played", [](ReplaySettings settings, double tap_spacing, double rows_a_sample,
                          double first_row) {
            settings.tap_spacing = tap_spacing;
            settings.rows_a_sample = rows_a_sample;
            settings.first_row = first_row;
            return settings;
        });
    using kernel::TrackSettings;
    py::class_<TrackSettings>(module, "TrackSettings")
        .def(py::init(&tracks_of))
        .def_readonly_static("MOST_LEAD", &TrackSettings::most_lead);
    py::class_<kernel::AmplifierSettings>(module, "AmplifierSettings")
        .def(py::init<double, double>());
    using kernel::FrontEndSettings;
    py::class_<FrontEndSettings>(module, "FrontEndSettings")
        .def(py::init<>())
        .def_readwrite("phase_noise_rad", &FrontEndSettings::phase_noise_rad)
        .def_readwrite("spurs", &FrontEndSettings::spurs)
        .def_readwrite("image", &FrontEndSettings::image)
        .def_readwrite("dc", &FrontEndSettings::dc)
        .def_readwrite("full_scale", &FrontEndSettings::full_scale)
        .def_readwrite("bits", &FrontEndSettings::bits);
    using kernel::InterfererSettings;
    py::class_<InterfererSettings>(module, "InterfererSettings")
        .def(py::init<>())
        .def_readwrite("gain", &InterfererSettings::gain)
        .def_readwrite("bandwidth", &InterfererSettings::bandwidth)
        .def_readwrite("frequencies", &InterfererSettings::frequencies)
        .def_readwrite("burst", &InterfererSettings::burst)
        .def_readwrite("duty", &InterfererSettings::duty)
        .def("set_recording", [](InterfererSettings& settings, const Array<cfloat>& samples) {
            settings.recording = std::make_shared<const std::vector<cfloat>>(
                samples.data(), samples.data() + samples.size());
        });
    py::class_<EmulatorSettings>(module, "EmulatorSettings")
        .def(py::init<>())
        .def_readwrite("paths", &EmulatorSettings::paths)
        .def_readwrite("noise_var", &EmulatorSettings::noise_var)
        .def_readwrite("carrier_offset", &EmulatorSettings::carrier_offset)
        .def_readwrite("clock_offset_ppm", &EmulatorSettings::clock_offset_ppm)
        .def_readwrite("start_time", &EmulatorSettings::start_time)
        .def_readwrite("front_end", &EmulatorSettings::front_end)
        .def_readwrite("amplifier", &EmulatorSettings::amplifier)
        .def_readwrite("interferers", &EmulatorSettings::interferers)
        .def_readwrite("carrier_drift", &EmulatorSettings::carrier_drift)
        .def_readwrite("replay", &EmulatorSettings::replay)
        .def_readwrite("tracks", &EmulatorSettings::tracks)
        .def_readwrite("seed", &EmulatorSettings::seed);
    using kernel::AntennaSettings;
    py::class_<AntennaSettings>(module, "AntennaSettings")
        .def(py::init<int, int, std::vector<float>, std::vector<float>>());
    py::class_<Shared<Emulator>>(module, "Emulator")
        .def(py::init([](const EmulatorSettings& settings, const AntennaSettings& antennas) {
            return std::make_unique<Shared<Emulator>>(
                std::make_unique<Emulator>(settings, antennas));
        }))
        .def_static("restore",
                    [](const std::vector<std::string>& saved, const AntennaSettings& antennas) {
                        return std::make_unique<Shared<Emulator>>(
                            Emulator::restore(saved, antennas));
                    })
        .def("save",
             [](Shared<Emulator>& emulator) {
                 const auto parts = emulator.use([](Emulator& kernel) { return kernel.save(); });
                 return std::vector<py::bytes>(parts.begin(), parts.end());
             })
        .def_property_readonly("first_delay",
                               [](Shared<Emulator>& e) { return single(e).first_delay(); })
        .def_property_readonly("taps", [](Shared<Emulator>& e) { return single(e).taps(); })
        .def("process", emulate)
        .def("set_noise_var", setter(&Emulator::set_noise_var))
        .def("set_carrier_offset", setter(&Emulator::set_carrier_offset))
        .def("set_dopplers", setter(&Emulator::set_dopplers))
        .def("set_points_a_sample", setter(&Emulator::set_points_a_sample));
}

} // namespace gr::otfs::bindings
