// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/clock_watch.h"
#include "blocks/resampler.h"

#include <optional>

namespace gr::otfs {

/// A resampler beside a radio. It measures the radio's samples and watches its clock, and reports
/// both on the port "status" ten times a second. docs/radios.md lists the keys.
class OTFS_API radio_block : public resampler
{
public:
    bool start() override;

    /// How many of the radio's samples the watch on its clock has seen.
    int64_t watched_samples() const { return watched_; }
    /// How many of those it has judged. A run that ends before this has passed its last sample may
    /// have lost some in silence.
    int64_t judged_samples() const { return judged_; }

protected:
    /// Without `is_live`, the clock counts if finds_radio().
    radio_block(const kernel::Resampler::Settings& settings, int antennas, double radio_rate_hz,
                std::optional<bool> is_live, const std::string& name,
                std::vector<std::string> counter_names);

    /// Whether the running block has a radio on its side.
    virtual bool finds_radio() const = 0;
    /// By how many samples the count that watch_clock() takes may be off.
    virtual int uncertainty() const { return 0; }

    bool is_live() const { return is_live_; }
    void measure(int antenna, const gr_complex* samples, size_t count);
    /// Takes the radio's samples so far, and returns how many more have been found to be lost.
    uint64_t watch_clock(int64_t samples);
    /// "12.3 ms", for so many of the radio's samples.
    std::string duration_of(uint64_t samples) const;
    void publish_status();

private:
    const pmt::pmt_t status_port_ = pmt::intern("status");
    double radio_rate_hz_;
    std::optional<bool> told_live_;
    bool is_live_ = false;
    ClockWatch clock_;
    std::atomic<int64_t> watched_{0};
    std::atomic<int64_t> judged_{0};
    /// Since the last status.
    kernel::Level level_;
    uint64_t measured_ = 0;
    double published_s_ = 0;
};

} // namespace gr::otfs
