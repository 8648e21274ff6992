// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/core/measurements.h>
#include <gnuradio/otfs/kernel/format/air_format.h>
#include <gnuradio/otfs/kernel/waveform/slot_array.h>

#include "kernel/core/integers.h"

#include <numeric>

namespace gr::otfs::kernel {

namespace {

/// Room for a code's termination, and for the rounding of its puncturing pattern.
constexpr int spare_bits = 8;

int header_row_count(const Frame& frame)
{
    return units_for(AirFormat::min_header_cells, frame.layers() * frame.N());
}

void check_embedded_pilot(const Frame& frame)
{
    require(!frame.superimposes_pilot(), "a link cannot use a superimposed pilot, since its ",
            "synchroniser and header need rows without data: use spread or impulse");
    require(frame.pilot().first_delay == 0, "a link's pilot has first_delay ",
            frame.pilot().first_delay, ": use 0, since the synchroniser places the window");
    const int rows = header_row_count(frame);
    require(frame.pilot_rows().count + rows < frame.M(), "the pilot's ", frame.pilot_rows().count,
            " rows and the header's ", rows, " leave no payload in a grid with M = ", frame.M(),
            ": use a larger grid or fewer pilot taps");
}

void check_comb(const Frame& frame)
{
    const Pilot& pilot = frame.pilot();
    const int taps = pilot.layers * pilot.taps;
    require(pilot.comb_rows > taps, pilot.comb_rows, " pilots cannot measure ", taps,
            " taps and the noise: use ", taps + 1, " pilots or more");
    require(frame.pilot_count() >= 3, "N is ", frame.N(), " and pilot_period is ", pilot.period,
            ": use an N of ", 3 * pilot.period, " or more, since a link's receiver follows the ",
            "channel from pilot to pilot");
    const int rows = header_row_count(frame);
    require(pilot.comb_rows + rows < frame.M(), "the ", pilot.comb_rows,
            " pilots and the header's ", rows, " cells in a symbol leave no payload on ", frame.M(),
            " subcarriers: use an M above ", pilot.comb_rows + rows, ", or fewer pilot taps");
}

Frame with_pilot_placed(const Frame& frame)
{
    require(frame.domain() == Domain::delay_doppler || frame.domain() == Domain::time_frequency,
            "a link cannot use the waveform ", frame.waveform().name, ": use otfs or ofdm");
    require(frame.pilot().kind != PilotKind::none, "a link's frame has no pilot: give it one");
    require(frame.N() >= 3, "N is ", frame.N(), ": use 3 or more in a link, whose receiver ",
            "follows the channel from slot to slot");
    require(std::abs(frame.pilot().boost_db) <= 10, "pilot_boost_db is ", frame.pilot().boost_db,
            ": use -10 to 10");
    if (frame.pilot().kind == PilotKind::comb)
        check_comb(frame);
    else
        check_embedded_pilot(frame);
    return frame.with_pilot(AirFormat::pilot_of(frame));
}

/// A delay-Doppler cell meets every fade, so whole rows will do. A subcarrier meets only its own,
/// so OFDM's header lies on diagonals, which cover the band and the frame evenly.
std::vector<int> diagonal_cells(const Frame& frame)
{
    const int N = frame.N();
    const int count = header_row_count(frame) * N;
    std::vector<int> places(count);
    const std::vector<CellKind> mask = frame.mask();
    std::vector<int> free;
    for (int n = 0; n < N; ++n) {
        free.clear();
        for (int cell = n; cell < frame.cells(); cell += N)
            if (mask[cell] == CellKind::data)
                free.push_back(cell);
        for (int i = n; i < count; i += N)
            places[i] = free[i * free.size() / count];
    }
    return places;
}

/// Each layer has a part of the header in the same cells.
Frame with_header_known(const Frame& frame)
{
    return frame.domain() == Domain::delay_doppler
               ? frame.with_reserved_rows(header_row_count(frame))
               : frame.with_known_cells(diagonal_cells(frame));
}

std::vector<int> known_cells_of(const Frame& frame)
{
    const std::vector<CellKind> mask = frame.mask();
    std::vector<int> cells;
    for (int cell = 0; cell < frame.cells(); ++cell)
        if (mask[cell] == CellKind::known)
            cells.push_back(cell);
    return cells;
}

double mean_power_of(const Frame& frame, int preamble_length)
{
    const std::vector<cfloat> pilot = frame.pilot_sequence();
    const RowRange rows = frame.pilot_rows();
    // A comb's boost is spread over all samples.
    const double usual = 1 + (std::pow(10.0, frame.pilot().boost_db / 10) - 1) *
                                 frame.pilot().comb_rows * frame.pilot_count() / frame.cells();
    const auto power_of_row = [&](int l) {
        return rows.contains(l) ? double{std::norm(pilot[l - rows.first])} : usual;
    };
    double energy = preamble_length;
    for (int l = 0; l < frame.M(); ++l)
        energy += frame.N() * power_of_row(l);
    // A cyclic prefix repeats the last rows.
    for (int i = 1; i <= frame.lead(); ++i)
        energy += (frame.guards_each_slot() ? frame.N() : 1) * power_of_row(modulo(-i, frame.M()));
    return energy / (preamble_length + frame.length());
}

/// The root-raised-cosine pulse, `t` symbols from its peak.
double rrc(double t, double rolloff)
{
    const double x = 4 * rolloff * t;
    if (t == 0)
        return 1 - rolloff + 4 * rolloff / pi;
    // Both the numerator and the denominator below are zero here.
    if (std::abs(std::abs(x) - 1) < 1e-8) {
        const double angle = pi / (4 * rolloff);
        return rolloff / std::sqrt(2) *
               ((1 + 2 / pi) * std::sin(angle) + (1 - 2 / pi) * std::cos(angle));
    }
    return (std::sin(pi * t * (1 - rolloff)) + x * std::cos(pi * t * (1 + rolloff))) /
           (pi * t * (1 - x * x));
}

} // namespace

AirFormat::AirFormat(const Frame& frame, double sample_rate_hz, int samples_per_symbol,
                     double rolloff)
    : frame_(with_pilot_placed(frame)), stacked_frame_(frame_.stacked()),
      payload_frame_(with_header_known(frame_).stacked()),
      header_places_(known_cells_of(payload_frame_)), sample_rate_hz_(sample_rate_hz),
      samples_per_symbol_(samples_per_symbol), rolloff_(rolloff),
      mean_power_(mean_power_of(frame_, preamble_length()))
{
    require(sample_rate_hz >= 1 && sample_rate_hz <= 1e11, "sample_rate_hz is ", sample_rate_hz,
            ": use 1 to 1e11");
    require(samples_per_symbol >= 2 && samples_per_symbol <= 32, "samples_per_symbol is ",
            samples_per_symbol, ": use 2 to 32");
    require(rolloff >= 0.1 && rolloff <= 1, "rolloff is ", rolloff, ": use 0.1 to 1");
    require(frame.cells() >= 2 * preamble_length(), "a grid of ", frame.cells(),
            " cells is too short for its preamble: raise M*N to ", 2 * preamble_length(),
            " or use fewer pilot taps");
    const int taps = frame.pilot().taps;
    const int64_t most_entries = limits::band_entries / 8 / layers() / layers();
    require(int64_t{taps} * frame.M() * std::max(frame.N(), Pack::lanes) <= most_entries,
            "a link with ", taps, " pilot taps on a grid of ", frame.M(), " x ", frame.N(),
            " is too large: keep taps * M * max(N, 16) to ", most_entries, " or less");
    constexpr int longest_burst = 1 << 23;
    require(burst_samples() <= longest_burst, "a burst takes ", burst_samples(),
            " samples: keep it to ", longest_burst,
            " with a smaller grid, prefix_len or samples_per_symbol");
}

int AirFormat::pilot_row(const Frame& frame)
{
    const int taken = frame.pilot_rows().count;
    const int spare = taken > 0 ? frame.M() - taken : 0;
    return std::max(0, std::min(spare / 2, spare - header_row_count(frame)));
}

Pilot AirFormat::pilot_of(const Frame& frame)
{
    Pilot pilot = frame.pilot();
    pilot.row = pilot_row(frame);
    if (pilot.kind == PilotKind::comb) {
        pilot.is_scrambled = true;
        // A short prefix leaves out the weakest taps: the pulse's first tail, and the late echoes.
        pilot.first_delay =
            -std::clamp((pilot.taps - 1 - frame.prefix_len()) / 2, 0, pilot.taps / 6);
    }
    return pilot;
}

RowRange AirFormat::header_rows() const
{
    const int first = frame().pilot_rows().end();
    return {first, payload_frame_.at_antenna().known_rows().end() - first};
}

int AirFormat::frame_bytes(const Mode& mode) const
{
    return static_cast<int>((mode.information_bits(payload_cells()) - spare_bits) / 8 - crc_bytes);
}

int AirFormat::frames_for(const Mode& mode, int packet_bytes) const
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

void AirFormat::check_antennas(int antennas) const
{
    kernel::check_antennas(antennas);
    require(antennas >= layers(), "the link sends ", layers(), " layers, and there is ", antennas,
            " receive antenna: receive with ", layers(),
            " or more, or use a link with 'layers: 1'");
}

int AirFormat::segment_length() const
{
    int length = 32;
    while (length < frame().pilot().taps)
        length *= 2;
    return length;
}

// A cyclic prefix takes up the preamble's echoes, and a frame without one begins after a pause.
int AirFormat::frame_offset() const
{
    return preamble_length() + (frame_.pads_with_zeros() ? frame_.pilot().taps - 1 : 0);
}

int AirFormat::burst_samples() const
{
    return (frame_offset() + frame().length() + 2 * pulse_half_span + tail_symbols) *
           samples_per_symbol();
}

std::vector<float> AirFormat::delayed_pulse(double delay) const
{
    const int half = pulse_half_span * samples_per_symbol_;
    std::vector<double> values;
    for (int i = -half; i <= half; ++i)
        values.push_back(rrc((i - delay) / samples_per_symbol_, rolloff_));
    const double norm =
        std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0));
    std::vector<float> taps(values.size());
    std::transform(values.begin(), values.end(), taps.begin(),
                   [norm](double value) { return static_cast<float>(value / norm); });
    return taps;
}

} // namespace gr::otfs::kernel
