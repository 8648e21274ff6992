// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/detection/detector.h>
#include <gnuradio/otfs/kernel/estimation/estimator.h>
#include <gnuradio/otfs/kernel/format/link_format.h>

namespace gr::otfs::kernel {

namespace {

/// The transmitter clips at full scale. That bends the data, and the gain that the pilot measures.
void check_headroom(const Pilot& pilot, const TransmitterSettings& tx)
{
    require(tx.level > 0 && tx.level <= 0.5, "level is ", tx.level, ": use more than 0, up to 0.5");
    const double for_pilot = LinkFormat::highest_level(pilot);
    const double for_data = tx.mode.highest_level();
    require(tx.level <= for_pilot, "level is ", tx.level,
            ", at which the pilot clips: use at most ", std::min(for_pilot, for_data));
    require(tx.level <= for_data, "level is ", tx.level,
            ", at which the signal clips too much for ", tx.mode.modulation_name(),
            ": use at most ", for_data);
}

/// A sharp pulse has long tails, which carry a strong or lone pilot past its guard into the data.
void check_leakage(const AirFormat& format, const Mode& mode)
{
    const Pilot& pilot = format.frame().pilot();
    require(mode.constellation().bits_per_symbol() < 8 || format.rolloff() >= 0.2 ||
                (pilot.kind != PilotKind::impulse && pilot.boost_db <= 0),
            "rolloff is ", format.rolloff(), ", at which this pilot disturbs ",
            mode.modulation_name(), ": use 0.2 or more, or a spread pilot without a boost");
}

void check_transmitter(const AirFormat& format, const TransmitterSettings& tx)
{
    require(tx.mode.is_known(), "the link's modulation, code or rate is unknown");
    check_headroom(format.frame().pilot(), tx);
    check_leakage(format, tx.mode);
    require(format.frames_for(tx.mode, AirFormat::max_packet_bytes) > 0, "a frame holds only ",
            std::max(0, format.frame_bytes(tx.mode)), " bytes, and a packet of ",
            AirFormat::max_packet_bytes, " must fit ", AirFormat::max_fragments,
            " frames: use a larger grid, modulation or code rate");
}

/// Wrong names and options are found here, not later in a running flowgraph.
void check_receiver(const AirFormat& format, const ReceiverSettings& rx, const Mode& expected)
{
    // The search works at the symbol rate, where offsets near plus and minus a half look alike.
    // The sum of two layers' preambles can look the same at offsets a quarter apart.
    const double share = format.layers() == 1 ? 0.45 : 0.12;
    const double most_cfo_hz = share * format.symbol_rate_hz();
    require(rx.max_cfo_hz >= 0 && rx.max_cfo_hz <= most_cfo_hz, "max_cfo_hz is ", rx.max_cfo_hz,
            ": use 0 to ", most_cfo_hz, ", ", share, " of the symbol rate");
    const double half_band_hz = format.symbol_rate_hz() * (1 + format.rolloff()) / 2;
    require(rx.carrier_hz == 0 || rx.carrier_hz > half_band_hz, "carrier_hz is ", rx.carrier_hz,
            ": use more than ", half_band_hz, ", half of the bandwidth");
    require(rx.iterations >= 1 && rx.iterations <= ReceiverSettings::max_iterations,
            "iterations is ", rx.iterations, ": use 1 to ", ReceiverSettings::max_iterations);
    require(
        !estimator_traits(rx.estimator, format.frame()).needs_modulation, "the estimator ",
        rx.estimator, " must be told the modulation, ",
        "which a link's header chooses: use basis, which the receiver refines with its decoder");
    require(!estimator_traits(rx.estimator, format.frame()).needs_doppler ||
                rx.estimator_options.count("max_doppler") > 0,
            "the estimator ", rx.estimator, " must be told the Doppler spread: give it the option ",
            "max_doppler, or use basis, which measures it");
    check_estimator(rx.estimator, format.frame(), rx.estimator_options);
    check_detector(rx.detector, format.payload_frame(), expected.constellation(),
                   rx.detector_options);
}

} // namespace

LinkFormat::LinkFormat(LinkSettings settings)
    : AirFormat(settings.frame, settings.sample_rate_hz, settings.samples_per_symbol,
                settings.rolloff),
      settings_(std::move(settings))
{
    settings_.frame = frame();
    check_transmitter(*this, transmitter());
    check_receiver(*this, receiver(), settings_.mode);
}

TransmitterSettings LinkFormat::transmitter() const
{
    return {settings_.mode, settings_.level};
}

ReceiverSettings LinkFormat::receiver() const
{
    const LinkSettings& s = settings_;
    return {s.max_cfo_hz,       s.estimator,  s.estimator_options, s.detector,
            s.detector_options, s.iterations, s.carrier_hz};
}

void LinkFormat::check_mode(const Mode& mode) const
{
    check_transmitter(*this, {mode, settings_.level});
}

double LinkFormat::highest_level(const Pilot& pilot)
{
    // The pulse raises a peak by up to 40 %.
    constexpr double highest_amplitude = 0.7;
    const double amplitude = std::pow(10.0, pilot.boost_db / 20.0) *
                             (pilot.kind == PilotKind::impulse
                                  ? std::sqrt(pilot.taps + (pilot.taps - 1.0) / pilot.layers)
                                  : 1);
    return std::floor(1000 * highest_amplitude / amplitude) / 1000;
}

} // namespace gr::otfs::kernel
