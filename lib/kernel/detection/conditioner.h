// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/response_canceller.h"
#include <gnuradio/otfs/kernel/detection/observation.h>

#include <deque>

namespace gr::otfs::kernel {

/// Checks an observation, and brings it to the form that equalisers and detectors work on: with the
/// known symbols, with no pilot on top of the data, and with even noise at each antenna.
///
/// Uneven noise is whitened. With the samples' weights in W, r becomes W^(1/2) r and H becomes
/// W^(1/2) H, so that the normal equations are H^H W H and H^H W r.
class Conditioner
{
public:
    explicit Conditioner(const Frame& frame)
        : frame_(frame.at_antenna()), pilot_grid_(frame.pilot_grid())
    {
    }

    /// The result stays valid until the next call. Nothing is copied unless it must change.
    Observation condition(const Observation& observation);

private:
    struct Copy {
        std::vector<cfloat> grid;
        /// One for each layer.
        std::vector<ChannelMatrix> channels;
    };

    void check(const Antenna& antenna) const;
    Antenna rewrite(const Antenna& antenna, Copy& copy);
    void cancel_pilot(const ChannelMatrix& channel, cfloat* slots);
    void find_amplitudes(const float* weights);

    /// That of one antenna.
    Frame frame_;
    std::vector<cfloat> pilot_grid_;
    std::vector<Antenna> antennas_;
    // The rest is made when it is first needed.
    std::deque<Copy> copies_;
    std::unique_ptr<GridTransform> transform_;
    std::vector<cfloat> pilot_slots_;
    ResponseCanceller canceller_;
    std::vector<float> amplitudes_;
};

} // namespace gr::otfs::kernel
