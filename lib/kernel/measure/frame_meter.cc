// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/measure/frame_meter.h"

#include <bitset>

namespace gr::otfs::kernel {
namespace {

int differing_bits(const std::vector<uint8_t>& sent, const std::vector<uint8_t>& decoded)
{
    size_t count = 0;
    for (size_t i = 0; i < std::min(sent.size(), decoded.size()); ++i)
        count += std::bitset<8>(sent[i] ^ decoded[i]).count();
    return static_cast<int>(count);
}

/// Of the received samples, without their noise.
double signal_power(const LinkFormat& link, const SyncedFrame& synced, double channel_power)
{
    return std::norm(synced.scale) * channel_power * link.mean_power() / link.samples_per_symbol();
}

} // namespace

FrameMeter::FrameMeter(const std::vector<LinkFormat>& links, const std::vector<int>& readers,
                       int reader)
    : links_(links), reader_(reader), receiver_(links.at(reader)), sampler_(links.at(reader)),
      encoders_(links.size()), certain_(links.at(reader).stacked_frame().cells(), 1e4F)
{
    receiver_.keep_all_taps();
    for (size_t link = 0; link < links.size(); ++link) {
        constellations_.push_back(links[link].transmitter().mode.constellation());
        if (readers.at(link) == reader)
            encoders_[link].emplace(links[link]);
    }
}

std::optional<PatternLabel> FrameMeter::label_of(const Header& header) const
{
    const std::optional<PatternLabel> label = PatternLabel::unpack(header.seq);
    if (!label || label->links != static_cast<int>(links_.size()))
        return std::nullopt;
    const LinkFormat& link = links_[label->link];
    const bool fits = header.mode == link.transmitter().mode &&
                      header.packet_bytes == PatternEncoder::packet_bytes(link);
    return fits ? label : std::nullopt;
}

/// Each cell's error counts by the gain of its LMMSE estimate. Without that weight, one subcarrier
/// in a deep fade would make the EVM as large as it likes.
void FrameMeter::count_errors(const std::vector<cfloat>& sent, const KnownFrame& known,
                              FrameRecord& record)
{
    const Constellation& constellation = constellations_[record.link];
    const int bits = constellation.bits_per_symbol();
    const auto cells = static_cast<ptrdiff_t>(sent.size());
    sent_llrs_.resize(cells * bits);
    llrs_.resize(cells * bits);
    demap(constellation, sent.data(), certain_.data(), nullptr, cells, {sent_llrs_.data()});
    demap(constellation, known.equalized, certain_.data(), nullptr, cells, {llrs_.data()});
    double error = 0;
    double weights = 0;
    int wrong = 0;
    for (const CellRun run : links_[reader_].payload_frame().data_runs()) {
        for (ptrdiff_t cell = run.first; cell < run.end(); ++cell) {
            const float weight = known.precisions[cell] / (1 + known.precisions[cell]);
            error += weight * std::norm(known.equalized[cell] - sent[cell]);
            weights += weight;
        }
        for (ptrdiff_t bit = run.first * bits; bit < run.end() * bits; ++bit)
            wrong += static_cast<int>((llrs_[bit] > 0) != (sent_llrs_[bit] > 0));
    }
    record.raw_errors = wrong;
    record.error_power = error / weights;
}

void FrameMeter::sample_channel(const SyncedFrame& synced, const KnownFrame& known,
                                FrameRecord& record, std::vector<cfloat>& taps)
{
    const LinkFormat& link = links_[record.link];
    const double rate_hz = link.symbol_rate_hz();
    taps.resize(static_cast<size_t>(sampler_.rows()) * sampler_.taps());
    const ChannelSampler::Spreads spreads = sampler_.sample(known.estimate.channel, taps.data());
    record.delay_spread_s = spreads.delay / rate_hz;
    record.doppler_spread_hz = spreads.doppler * rate_hz;
    record.cfo_hz = known.removed_hz + spreads.mean_doppler * rate_hz;
    record.power = signal_power(link, synced, known.estimate.power());

    const cdouble scale =
        (frame_->mirrored ? std::conj(synced.scale) : synced.scale) /
        (link.transmitter().level * std::sqrt(1.0 * link.samples_per_symbol() / link.layers()));
    record.tap_error = std::norm(scale) * known.estimate.error_var / link.layers();
    for (int row = 0; row < sampler_.rows(); ++row) {
        const int time = sampler_.time_of(row);
        const double cycles =
            (known.removed_hz * (time - sampler_.frame_time()) - record.cfo_hz * time) / rate_hz;
        const cfloat factor(scale * phasor(cycles));
        for (int tap = 0; tap < sampler_.taps(); ++tap)
            taps[row * sampler_.taps() + tap] *= factor;
    }
}

std::optional<FrameRecord> FrameMeter::measure(const SyncedFrame& synced, std::vector<cfloat>& taps)
{
    const auto is_anothers = [this](const Header& header) {
        const std::optional<PatternLabel> label = label_of(header);
        return label && !encoders_[label->link];
    };
    taps.clear();
    frame_ = &receiver_.receive(synced.symbols.data(), synced.measured, {{}, is_anothers});
    const ReceivedFrame& frame = *frame_;
    if (frame.shed_payload)
        return std::nullopt;

    FrameRecord record;
    record.kind = frame.status == FrameStatus::bad_header ? record.bad_header : record.foreign;
    record.reader = reader_;
    record.sample = synced.measured.sample;
    record.window_sample = synced.window_sample;
    record.level = synced.level;
    record.power = signal_power(links_[reader_], synced, receiver_.estimate(0).power());
    record.snr = frame.measured.snr;
    record.antenna_snr = frame.measured.antenna_snr;
    record.cfo_hz = frame.measured.cfo_hz;
    record.jammed_time = frame.jamming.time;
    record.jammed_band = frame.jamming.band;
    record.passes = frame.passes;
    record.is_rank_one = static_cast<int16_t>(frame.is_rank_one);
    record.mirrored = static_cast<int16_t>(frame.mirrored);
    if (!frame.has_header())
        return record;
    if (const std::optional<PatternLabel> claimed = PatternLabel::unpack(frame.header.seq))
        record.links = claimed->links;
    const std::optional<PatternLabel> label = label_of(frame.header);
    std::optional<PatternEncoder>& encoder = encoders_[label ? label->link : reader_];
    if (!label || !encoder)
        return record;

    const std::vector<cfloat>& sent = encoder->grid_of(frame.header.seq);
    const int bit_errors = differing_bits(encoder->payload(), frame.bytes);
    if (frame.status == FrameStatus::ok && bit_errors > 0)
        return record;
    record.kind = frame.status == FrameStatus::ok ? record.ok : record.bad_payload;
    record.link = label->link;
    record.announces = static_cast<int32_t>(label->announces);
    record.count = static_cast<int32_t>(label->count);
    record.bit_errors = bit_errors;
    const KnownFrame known = receiver_.compare_with(sent.data());
    record.snr = known.snr;
    record.antenna_snr = known.antenna_snr;
    count_errors(sent, known, record);
    sample_channel(synced, known, record, taps);
    return record;
}

} // namespace gr::otfs::kernel
