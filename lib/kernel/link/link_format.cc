// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/code.h>
#include <gnuradio/otfs/kernel/estimator.h>
#include <gnuradio/otfs/kernel/link_format.h>

#include "kernel/integers.h"
#include "kernel/option_reader.h"
#include "kernel/sync/preamble.h"

#include <gnuradio/filter/firdes.h>

#include <numeric>

namespace gr::otfs::kernel {
namespace {

struct Fraction {
    int numerator;
    int denominator;
};
constexpr Fraction rates[] = {{1, 4}, {1, 3}, {1, 2}, {2, 3}, {3, 4}, {5, 6}};

/// Room for a code's termination, and for the rounding of its puncturing pattern.
constexpr int spare_bits = 8;

int index_of(const char* what, const std::string& name, const std::vector<std::string>& names)
{
    const auto found = std::find(names.begin(), names.end(), name);
    require(found != names.end(), "unknown ", what, " '", name, "': choose from ", joined(names));
    return static_cast<int>(found - names.begin());
}

Frame with_header_rows(const Frame& frame)
{
    require(frame.pilot().kind != PilotKind::none, "a link's frame has no pilot: give it one");
    require(!frame.superimposes_pilot(), "a link cannot use a superimposed pilot, since its ",
            "synchroniser and header need rows without data: use spread or impulse");
    require(frame.pilot().first_delay == 0, "a link's pilot has first_delay ",
            frame.pilot().first_delay, ": use 0, since the synchroniser places the window");
    require(frame.N() >= 3, "N is ", frame.N(), ": use 3 or more in a link, whose receiver ",
            "follows the channel from slot to slot");
    require(std::abs(frame.pilot().boost_db) <= 10, "pilot_boost_db is ", frame.pilot().boost_db,
            ": use -10 to 10");
    const int rows = units_for(LinkFormat::min_header_cells, frame.N());
    require(frame.pilot_rows().count + rows < frame.M(), "the pilot's ", frame.pilot_rows().count,
            " rows and the header's ", rows, " leave no payload in a grid with M = ", frame.M(),
            ": use a larger grid or fewer pilot taps");
    return frame.with_reserved_rows(rows);
}

double mean_power_of(const Frame& frame, int preamble_length)
{
    const std::vector<cfloat> pilot = frame.pilot_sequence();
    const RowRange rows = frame.pilot_rows();
    const auto power_of_row = [&](int l) {
        return rows.contains(l) ? double{std::norm(pilot[l - rows.first])} : 1.0;
    };
    double energy = preamble_length;
    for (int l = 0; l < frame.M(); ++l)
        energy += frame.N() * power_of_row(l);
    // A cyclic prefix repeats the last rows.
    for (int i = 1; i <= frame.lead(); ++i)
        energy += (frame.guards_each_slot() ? frame.N() : 1) * power_of_row(modulo(-i, frame.M()));
    return energy / (preamble_length + frame.length());
}

/// The transmitter clips at full scale. That bends the data, and the gain that the pilot measures.
void check_headroom(const LinkSettings& link)
{
    // For each modulation, the highest RMS level at which the weakest code loses nothing on a clean
    // channel.
    constexpr double highest_data[] = {0.5, 0.5, 0.5, 0.5, 0.4, 0.3};
    const int modulation = link.mode.modulation;
    const double for_pilot = LinkFormat::highest_level(link.frame.pilot());
    require(link.level <= for_pilot, "level is ", link.level,
            ", at which the pilot clips: use at most ",
            std::min(for_pilot, highest_data[modulation]));
    require(link.level <= highest_data[modulation], "level is ", link.level,
            ", at which the signal clips too much for ", Constellation::names()[modulation],
            ": use at most ", highest_data[modulation]);
}

/// A sharp pulse has long tails, which carry a strong or lone pilot past its guard into the data.
void check_leakage(const LinkSettings& link)
{
    const Pilot& pilot = link.frame.pilot();
    require(Constellation::names()[link.mode.modulation] != "256qam" || link.rolloff >= 0.2 ||
                (pilot.kind == PilotKind::spread && pilot.boost_db <= 0),
            "rolloff is ", link.rolloff, ", at which this pilot disturbs 256qam: ",
            "use 0.2 or more, or a spread pilot without a boost");
}

} // namespace

const std::vector<std::string>& Mode::code_rate_names()
{
    static const std::vector<std::string> names = [] {
        std::vector<std::string> all;
        for (const Fraction rate : rates)
            all.push_back(std::to_string(rate.numerator) + "/" + std::to_string(rate.denominator));
        return all;
    }();
    return names;
}

Mode Mode::named(const std::string& modulation, const std::string& code,
                 const std::string& code_rate)
{
    return {index_of("modulation", modulation, Constellation::names()),
            index_of("code", code, link_code_names()),
            index_of("code rate", code_rate, code_rate_names())};
}

bool Mode::is_known() const
{
    static const size_t codes = link_code_names().size();
    return static_cast<size_t>(modulation) < Constellation::names().size() &&
           static_cast<size_t>(code) < codes && static_cast<size_t>(code_rate) < std::size(rates);
}

LinkFormat::LinkFormat(LinkSettings settings)
    : settings_(std::move(settings)), payload_frame_(with_header_rows(settings_.frame)),
      mean_power_(mean_power_of(frame(), preamble_length()))
{
    const LinkSettings& s = settings_;
    require(s.sample_rate_hz >= 1 && s.sample_rate_hz <= 1e11, "sample_rate_hz is ",
            s.sample_rate_hz, ": use 1 to 1e11");
    require(s.samples_per_symbol >= 2 && s.samples_per_symbol <= 32, "samples_per_symbol is ",
            s.samples_per_symbol, ": use 2 to 32");
    require(s.rolloff >= 0.1 && s.rolloff <= 1, "rolloff is ", s.rolloff, ": use 0.1 to 1");
    require(s.level > 0 && s.level <= 0.5, "level is ", s.level, ": use more than 0, up to 0.5");
    require(s.max_cfo_hz >= 0 && s.max_cfo_hz <= 0.2 * symbol_rate_hz(), "max_cfo_hz is ",
            s.max_cfo_hz, ": use 0 to ", 0.2 * symbol_rate_hz(), ", a fifth of the symbol rate");
    require(s.iterations >= 1 && s.iterations <= max_iterations, "iterations is ", s.iterations,
            ": use 1 to ", max_iterations);
    require(frame().cells() >= 2 * preamble_length(), "a grid of ", frame().cells(),
            " cells is too short for its preamble: raise M*N to ", 2 * preamble_length(),
            " or use fewer pilot taps");
    const int taps = frame().pilot().taps;
    constexpr int64_t most_entries = limits::band_entries / 8;
    require(int64_t{taps} * frame().M() * std::max(frame().N(), Pack::lanes) <= most_entries,
            "a link with ", taps, " pilot taps on a grid of ", frame().M(), " x ", frame().N(),
            " is too large: keep taps * M * max(N, 16) to ", most_entries, " or less");
    constexpr int longest_burst = 1 << 23;
    require(burst_samples() <= longest_burst, "a burst takes ", burst_samples(),
            " samples: keep it to ", longest_burst,
            " with a smaller grid, prefix_len or samples_per_symbol");
    require(s.mode.is_known(), "the link's modulation, code or rate is unknown");
    check_headroom(s);
    check_leakage(s);
    require(frames_for(s.mode, max_packet_bytes) > 0, "a frame holds only ",
            std::max(0, frame_bytes(s.mode)), " bytes, and a packet of ", max_packet_bytes,
            " must fit ", max_fragments, " frames: use a larger grid, modulation or code rate");
    require(
        s.estimator != "superimposed", "the estimator superimposed must be told the modulation, ",
        "which a link's header chooses: use basis, which the receiver refines with its decoder");
    // Wrong names and options are found here, not later in a running flowgraph.
    make_estimator(s.estimator, frame(), s.estimator_options);
    make_detector(s.detector, payload_frame_,
                  Constellation::named(Constellation::names()[s.mode.modulation]),
                  s.detector_options);
}

double LinkFormat::highest_level(const Pilot& pilot)
{
    // The pulse raises a peak by up to 40 %.
    constexpr double highest_amplitude = 0.7;
    const double amplitude = std::pow(10.0, pilot.boost_db / 20.0) *
                             (pilot.kind == PilotKind::impulse ? std::sqrt(2 * pilot.taps - 1) : 1);
    return std::floor(1000 * highest_amplitude / amplitude) / 1000;
}

RowRange LinkFormat::header_rows() const
{
    const int first = frame().pilot_rows().end();
    return {first, payload_frame_.known_rows().end() - first};
}

int LinkFormat::frame_bytes(const Mode& mode) const
{
    constexpr int bits_per_symbol[] = {1, 2, 3, 4, 6, 8};
    const int64_t coded = int64_t{payload_cells()} * bits_per_symbol[mode.modulation];
    const int64_t bits =
        coded * rates[mode.code_rate].numerator / rates[mode.code_rate].denominator;
    return static_cast<int>((bits - spare_bits) / 8 - crc_bytes);
}

int LinkFormat::frames_for(const Mode& mode, int packet_bytes) const
{
    if (!mode.is_known() || packet_bytes < 1 || packet_bytes > max_packet_bytes)
        return 0;
    const int room = frame_bytes(mode);
    if (room < 1)
        return 0;
    // A packet of several frames has a CRC of its own.
    const int count = packet_bytes <= room ? 1 : units_for(packet_bytes + crc_bytes, room);
    return count <= max_fragments ? count : 0;
}

int LinkFormat::segment_length() const
{
    int length = 32;
    while (length < frame().pilot().taps)
        length *= 2;
    return length;
}

int LinkFormat::burst_samples() const
{
    return (frame_offset(*this) + frame().length() + 2 * pulse_half_span + tail_symbols) *
           samples_per_symbol();
}

std::vector<float> LinkFormat::pulse() const
{
    const int sps = samples_per_symbol();
    std::vector<float> taps = gr::filter::firdes::root_raised_cosine(1, sps, 1, settings_.rolloff,
                                                                     2 * pulse_half_span * sps + 1);
    const double energy = std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0);
    for (float& tap : taps)
        tap = static_cast<float>(tap / std::sqrt(energy));
    return taps;
}

} // namespace gr::otfs::kernel
