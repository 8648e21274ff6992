// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "kernel/measure/frame_meter.h"

namespace gr::otfs::bindings {

void bind_measure(py::module_& module)
{
    using kernel::FrameRecord;
    using kernel::PatternLabel;
    PYBIND11_NUMPY_DTYPE(FrameRecord, kind, reader, link, links, announces, count, sample,
                         window_sample, rx_seconds, rx_fraction, host_s, power, level, snr,
                         antenna_snr, cfo_hz, error_power, delay_spread_s, doppler_spread_hz,
                         jammed_time, jammed_band, tap_error, raw_errors, bit_errors, passes,
                         mirrored, is_rank_one);
    module.attr("FRAME_RECORD") = py::dtype::of<FrameRecord>();
    module.attr("MAX_PATTERN_LINKS") = PatternLabel::max_links;
    module.attr("MAX_PATTERN_COUNT") = PatternLabel::max_count;
    module.attr("ANNOUNCEMENT_PERIOD") = PatternLabel::announcement_period;
    module.def("sounding_times", [](const kernel::LinkFormat& link) {
        const kernel::ChannelSampler sampler(link);
        std::vector<int> times(sampler.rows());
        for (int row = 0; row < sampler.rows(); ++row)
            times[row] = sampler.time_of(row);
        return times;
    });
}

} // namespace gr::otfs::bindings
