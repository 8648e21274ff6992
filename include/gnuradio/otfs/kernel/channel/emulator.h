// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel/path.h>
#include <gnuradio/otfs/kernel/waveform/frame.h>

#include <memory>
#include <string>

namespace gr::otfs::kernel {

/// A path in the units of a stream: samples, and cycles a sample.
struct EmulatedPath {
    /// For a fading path, the RMS amplitude.
    cfloat gain;
    double delay = 0;
    /// The Doppler shift, or for a fading path the edge of its Jakes spectrum.
    double doppler = 0;
    bool fading = false;
    /// Whether a fading path has only the half of that spectrum from 0 to `doppler`.
    bool one_sided = false;
};

/// Measured taps, in place of paths. After its last row the table starts again.
struct ReplaySettings {
    /// rows[t * taps + d] is the gain at the delay d * tap_spacing. Null turns it off.
    std::shared_ptr<const std::vector<cfloat>> rows;
    int taps = 1;
    /// In samples.
    double tap_spacing = 1;
    double rows_a_sample = 1;
    /// The place in the table of the stream's first sample.
    double first_row = 0;
    /// Gains move in straight lines between the rows. Or the rows are the coefficients of cubic
    /// B-splines, with one more before the first time and after the last.
    bool is_cubic = false;
};

/// A moving path at one time.
struct TrackPoint {
    /// In samples.
    double delay;
    /// The phase, which is not wrapped.
    double cycles;
    double amplitude;
};

/// Paths that follow tracks. They act on the output of the other paths or the replay. After its
/// last point a track starts again, and its phase runs on.
struct TrackSettings {
    /// The samples by which a delay may be negative.
    static constexpr int most_lead = 8;

    /// points[t * paths + p] is path p at time t. Null turns it off.
    std::shared_ptr<const std::vector<TrackPoint>> points;
    int paths = 1;
    double points_a_sample = 1;
    /// The place on the tracks of the stream's first sample.
    double first_point = 0;
};

/// A transmitter's amplifier, by Rapp's model: x / (1 + (|x| / saturation)^2p)^(1 / 2p).
struct AmplifierSettings {
    /// The amplitude that the output nears. Zero turns it off.
    double saturation = 0;
    /// p
    double smoothness = 2;
};

/// A receiver's faults, in the order in which they act. Zero turns each one off.
struct FrontEndSettings {
    /// The RMS step of the phase's random walk, for each sample.
    double phase_noise_rad = 0;
    /// Each tone's frequency in cycles a sample, and its amplitude.
    std::vector<std::pair<double, cfloat>> spurs;
    /// x becomes x + image * conj(x).
    cfloat image;
    cfloat dc;
    /// The level at which I and Q are clipped.
    double full_scale = 0;
    int bits = 0;
};

/// Another signal at the receiver's antenna: noise, a tone or a recording, steady or in bursts.
struct InterfererSettings {
    /// The RMS amplitude while it is on, or the factor on a recording.
    double gain = 0;
    /// The noise's share of the sample rate. 0 gives a tone.
    double bandwidth = 1;
    /// Samples at the stream's rate, which are looped in place of the noise.
    std::shared_ptr<const std::vector<cfloat>> recording;
    /// In cycles a sample. Each burst is moved to one of them, at random.
    std::vector<double> frequencies = {0};
    /// The samples of a burst, or 0 for a steady signal.
    double burst = 0;
    /// The share of the time that bursts take. The gaps are exponentially distributed.
    double duty = 1;
};

struct EmulatorSettings {
    std::vector<EmulatedPath> paths;
    double noise_var = 0;
    /// In cycles a sample.
    double carrier_offset = 0;
    /// Positive when the transmitter's clock is the faster one.
    double clock_offset_ppm = 0;
    /// The time of the first sample, which sets the phase of paths that do not fade.
    double start_time = 0;
    uint64_t seed = 0;
    FrontEndSettings front_end;
    std::vector<InterfererSettings> interferers;
    AmplifierSettings amplifier;
    /// By how many cycles a sample the carrier offset grows in each sample.
    double carrier_drift = 0;
    ReplaySettings replay{};
    TrackSettings tracks{};
};

/// A streaming channel: amplifier, multipath, clock offset, carrier offset, interferers, noise and
/// front end.
///
/// The output is aligned with the input, and is the same to the bit however the input is cut into
/// chunks. Interpolation needs later samples, so up to 56 outputs wait for more input or flush().
class OTFS_API Emulator
{
public:
    explicit Emulator(const EmulatorSettings& settings);
    ~Emulator();
    Emulator(const Emulator&) = delete;
    Emulator& operator=(const Emulator&) = delete;

    /// The delays that the true channel covers: first_delay() and the taps() - 1 that follow.
    int first_delay() const;
    int taps() const;
    /// A clock offset moves the delays without end, so no fixed taps describe it. Nor are there any
    /// for tracks behind paths or a replay.
    bool has_true_channel() const;

    /// The room that the outputs of `count` inputs need. A slow clock adds at most 1 %.
    static constexpr size_t most_outputs(size_t count) { return count + count / 64 + 64; }

    /// Returns how many outputs it wrote. Appends taps() gains for each to `true_channel`, unless
    /// that is null.
    size_t process(const cfloat* in, size_t count, cfloat* out,
                   std::vector<cfloat>* true_channel = nullptr);

    /// Ends the input, and writes what was waiting for more, at most most_outputs(0) samples.
    /// Further input follows without a pause, so the output stays aligned with it.
    size_t flush(cfloat* out, std::vector<cfloat>* true_channel = nullptr);

    double noise_var() const;
    void set_noise_var(double noise_var);
    void set_carrier_offset(double carrier_offset);
    /// Gives each path a new Doppler, without a jump in its gain.
    void set_dopplers(const std::vector<double>& dopplers);
    /// Changes the speed along the tracks, without a jump.
    void set_points_a_sample(double points_a_sample);

    /// The settings and the state. What restore() makes of them goes on exactly as this one would.
    std::string save() const;
    /// Refuses damaged bytes, but trusts their author.
    static std::unique_ptr<Emulator> restore(const std::string& saved);

private:
    struct State;
    std::unique_ptr<State> state_;
};

/// Passes one frame's length() samples through paths, with no noise.
OTFS_API void apply_paths(const Frame& frame, const Path* paths, size_t count, const cfloat* in,
                          cfloat* out);

/// The same for gains[i * taps + d], the gain at sample i of the delay first_delay + d.
OTFS_API void apply_taps(const Frame& frame, const cfloat* gains, int first_delay, int taps,
                         const cfloat* in, cfloat* out);

} // namespace gr::otfs::kernel
