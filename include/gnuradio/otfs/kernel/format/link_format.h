// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/format/air_format.h>
#include <gnuradio/otfs/kernel/receiver/receiver_settings.h>

namespace gr::otfs::kernel {

/// What only the transmitter of a link decides.
struct TransmitterSettings {
    Mode mode;
    /// The RMS amplitude of the transmitted samples.
    double level;
};

/// The one description of a link that users write. LinkFormat divides it into its three parts.
struct LinkSettings {
    Frame frame;
    Mode mode;
    double sample_rate_hz = 8e6;
    int samples_per_symbol = 2;
    double rolloff = 0.2;
    double level = 0.25;
    double max_cfo_hz = 150e3;
    std::string estimator = "basis";
    Options estimator_options{};
    std::string detector = "cross_domain";
    Options detector_options{};
    int iterations = 8;
    double carrier_hz = 0;
};

/// A link's format, with the settings of each end beside it. It checks them, and makes no estimator
/// or detector.
class OTFS_API LinkFormat : public AirFormat
{
public:
    static constexpr int max_iterations = ReceiverSettings::max_iterations;

    explicit LinkFormat(LinkSettings settings);

    /// As they were given, but with the format's frame().
    const LinkSettings& settings() const { return settings_; }
    TransmitterSettings transmitter() const;
    ReceiverSettings receiver() const;

    /// Throws unless the transmitter could have this mode in place of its own.
    void check_mode(const Mode& mode) const;

    /// The highest `level` at which this pilot does not clip.
    static double highest_level(const Pilot& pilot);

private:
    LinkSettings settings_;
};

} // namespace gr::otfs::kernel
