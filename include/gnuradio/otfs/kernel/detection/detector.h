// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/core/options.h>
#include <gnuradio/otfs/kernel/detection/observation.h>
#include <gnuradio/otfs/kernel/waveform/constellation.h>

#include <functional>
#include <optional>

namespace gr::otfs::kernel {

class Conditioner;

/// What a detector finds. Arrays cover the whole grid, and are skipped when null. In known cells
/// the LLRs are zero and the symbols are the known ones.
struct Detection {
    DemapOutputs posteriors;
    /// The symbols as the demapper saw them: a constellation with its noise.
    cfloat* equalized = nullptr;
    /// 1 / the variance of that noise. Only a detector that equalises writes it.
    float* precisions = nullptr;
};

/// Finds the symbols of a frame. An instance serves one thread at a time.
class OTFS_API Detector
{
public:
    Detector(const Frame& frame, Constellation constellation);
    virtual ~Detector() = default;
    Detector(const Detector&) = delete;
    Detector& operator=(const Detector&) = delete;

    const Frame& frame() const { return frame_; }
    const Constellation& constellation() const { return constellation_; }

    /// Whether it takes an observation of several antennas.
    virtual bool combines_antennas() const { return false; }

    void detect(const Observation& observation, const Detection& detection);

protected:
    /// Fills the data cells. Here `observation.known` is never null, no antenna has weights, and a
    /// superimposed pilot has been cancelled.
    virtual void detect_data(const Observation& observation, const Detection& detection) = 0;

    /// demap() over the data cells of whole grids. Returns the mean posterior variance.
    double demap_data(const cfloat* observed, const float* precisions, const float* priors,
                      const DemapOutputs& out) const
    {
        return kernel::demap_data(frame_, constellation_, observed, precisions, priors, out);
    }

private:
    Frame frame_;
    Constellation constellation_;
    std::shared_ptr<Conditioner> conditioner_;
};

/// What callers need to know of a detector before they make it.
struct DetectorTraits {
    /// The only domain in which it works, or empty for all. One that needs the delay-Doppler grid
    /// also needs the known cells to be the frame's known_rows().
    std::optional<Domain> domain = Domain::delay_doppler;
    /// Whether its first step is the LMMSE equaliser. A link then decodes the pass that read the
    /// header, and runs the detector only if that fails.
    bool starts_with_lmmse = false;
    /// Options that a link sets, unless it is given them. It cannot choose its channel, so these
    /// must make it refuse none.
    Options link_options{};
    /// As starts_with_lmmse, for OFDM's one-tap equaliser.
    bool starts_with_one_tap = false;
    /// Whether it detects the layers of a stacked frame jointly.
    bool takes_layers = false;
};

/// Those that work in a domain.
OTFS_API std::vector<std::string> detector_names_in(Domain domain);
/// Those that work on OTFS.
OTFS_API std::vector<std::string> detector_names();

OTFS_API DetectorTraits detector_traits(const std::string& name, const Frame& frame);

/// Refuses what make_detector() would refuse of a built-in detector, without making it. Returns the
/// options with their defaults.
OTFS_API Options check_detector(const std::string& name, const Frame& frame,
                                const Constellation& constellation, const Options& options);

OTFS_API std::unique_ptr<Detector> make_detector(const std::string& name, const Frame& frame,
                                                 const Constellation& constellation,
                                                 const Options& options = {});

/// A factory may be called from any thread, and refuses its arguments with std::invalid_argument.
using DetectorFactory =
    std::function<std::unique_ptr<Detector>(const Frame&, const Constellation&, const Options&)>;

/// Adds a name to those that make_detector() knows, from any thread.
///
/// A name that was registered before gets the new factory, and an empty factory removes the name.
/// What was made already is not affected. A built-in name is refused.
OTFS_API void register_detector(const std::string& name, DetectorFactory factory);
OTFS_API void register_detector_with_traits(const std::string& name, DetectorFactory factory,
                                            const DetectorTraits& traits);

} // namespace gr::otfs::kernel
