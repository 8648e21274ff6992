// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/kernel/channel_matrix.h>
#include <gnuradio/otfs/kernel/constellation.h>

#include <map>
#include <memory>
#include <string>

namespace gr::otfs::kernel {

class PilotCanceller;

/// An algorithm's numeric options, by name.
using Options = std::map<std::string, double>;

/// What a detector knows of one frame. Arrays cover the whole grid.
struct Observation {
    const cfloat* grid;
    const ChannelMatrix& channel;
    float noise_var;
    /// Prior LLRs, or null.
    const float* priors = nullptr;
    /// A grid with the symbols of the known rows, or null when the pilot is all that they hold.
    const cfloat* known = nullptr;
};

/// What a detector finds. Arrays cover the whole grid, and are skipped when null. In known rows
/// the LLRs are zero and the symbols are the known ones.
struct Detection {
    DemapOutputs posteriors;
    /// The symbols as the demapper saw them: a constellation with its noise.
    cfloat* equalized = nullptr;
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

    void detect(const Observation& observation, const Detection& detection);

protected:
    /// Fills the data rows. `observation.known` is never null here.
    virtual void detect_data(const Observation& observation, const Detection& detection) = 0;

    /// demap() over the data rows of whole grids. Returns the mean posterior variance.
    double demap_data(const cfloat* observed, const float* precisions, const float* priors,
                      const DemapOutputs& out) const;

private:
    Frame frame_;
    Constellation constellation_;
    std::vector<cfloat> pilot_grid_;
    std::shared_ptr<PilotCanceller> pilot_canceller_;
};

OTFS_API std::vector<std::string> detector_names();

OTFS_API std::unique_ptr<Detector> make_detector(const std::string& name, const Frame& frame,
                                                 const Constellation& constellation,
                                                 const Options& options = {});

} // namespace gr::otfs::kernel
