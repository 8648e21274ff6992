// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/link/frame_detector.h"

namespace gr::otfs::kernel {
namespace {

void raise_noise(Branch& branch, double factor)
{
    if (factor > 1)
        branch.least_noise_var =
            static_cast<float>(std::min(factor * branch.antenna().noise_var, 1e30));
}

} // namespace

FrameDetector::FrameDetector(const LinkFormat& link)
    : format_(link), has_subcarriers_(link.frame().domain() == Domain::time_frequency),
      receiver_(link.stacked_frame(), link.receiver().detector, link.receiver().detector_options),
      header_codec_(link), header_symbols_(link.header_cells()),
      known_(link.stacked_frame().pilot_grid()), equalized_(known_.size())
{
    detector_for(link.transmitter().mode);
}

Detector& FrameDetector::detector_for(const Mode& mode)
{
    std::unique_ptr<Detector>& entry = detectors_[mode.modulation];
    if (!entry)
        entry = receiver_.make_detector(format_.payload_frame(), mode.constellation());
    return *entry;
}

const Branch& FrameDetector::branch(int antenna) const
{
    const auto place = std::find(antennas_.begin(), antennas_.end(), antenna);
    return place != antennas_.end() ? branches_[place - antennas_.begin()] : given_.at(antenna);
}

bool FrameDetector::uses_any_of(AntennaSet antennas) const
{
    return std::any_of(antennas_.begin(), antennas_.end(),
                       [antennas](int antenna) { return antennas[antenna]; });
}

size_t FrameDetector::best_branch() const
{
    const auto is_weaker = [](const Branch& a, const Branch& b) { return a.snr() < b.snr(); };
    return std::max_element(branches_.begin(), branches_.end(), is_weaker) - branches_.begin();
}

double FrameDetector::mean_doppler() const
{
    const Frame& frame = format_.frame();
    const double cycle = 1.0 * frame.cells() / frame.pilot_interval();
    const double best = branches_.at(best_branch()).estimate->mean_doppler;
    double shift = 0;
    double total = 1e-30;
    for (const Branch& branch : branches_) {
        shift += branch.snr() * std::remainder(branch.estimate->mean_doppler - best, cycle);
        total += branch.snr();
    }
    return best + shift / total;
}

void FrameDetector::choose_antennas()
{
    // That is worth 0.04 dB.
    constexpr double least_share = 0.01;
    const auto snr_at = [this](size_t antenna) {
        return left_out_[antenna] ? 0 : given_[antenna].snr();
    };
    double total = 0;
    for (size_t antenna = 0; antenna < given_.size(); ++antenna)
        total += snr_at(antenna);
    branches_.clear();
    antennas_.clear();
    for (size_t antenna = 0; antenna < given_.size(); ++antenna) {
        if (snr_at(antenna) > least_share * total || (total == 0 && antenna == 0)) {
            branches_.push_back(given_[antenna]);
            antennas_.push_back(static_cast<int>(antenna));
        }
    }
}

void FrameDetector::equalize(const std::vector<Branch>& branches, HeaderCells& cells, bool is_quick)
{
    const Equalizer& equalizer = receiver_.equalize(branches, is_quick);
    const std::vector<int>& places = format_.header_places();
    cells.estimates.resize(places.size());
    cells.precisions.resize(places.size());
    for (size_t i = 0; i < places.size(); ++i) {
        cells.estimates[i] = equalizer.estimates()[places[i]];
        cells.precisions[i] = equalizer.precisions()[places[i]];
    }
}

FrameStatus FrameDetector::first_look(const Branch* branches, int antennas, AntennaSet left_out,
                                      bool is_quick)
{
    left_out_ = left_out;
    detector_ = nullptr;
    has_detected_ = false;
    given_.assign(branches, branches + antennas);
    choose_antennas();
    equalize(branches_, header_cells_, is_quick);
    return decode_header(header_cells_);
}

bool FrameDetector::finds_header_quickly(const Branch* branches, int antennas)
{
    return first_look(branches, antennas, {}, true) == FrameStatus::ok && header_fits();
}

FrameStatus FrameDetector::read_header(const Branch* branches, int antennas, AntennaSet left_out)
{
    const FrameStatus status = first_look(branches, antennas, left_out, false);
    const bool fits = status == FrameStatus::ok ? header_fits() : status != FrameStatus::bad_header;
    // One antenna alone cannot tell several layers apart, so it shows no error of its own.
    return fits || branches_.size() == 1 || format_.layers() > 1 ? status : weigh_by_header(status);
}

/// The pilot is the same in every slot, and so is what clipping makes of it. An estimator takes
/// that for the channel, and such an antenna would outweigh a sound one.
FrameStatus FrameDetector::weigh_by_header(FrameStatus status)
{
    for (size_t index = 0; index < branches_.size(); ++index) {
        alone_.assign({branches_[index]});
        equalize(alone_, cells_alone_[index]);
        if (status == FrameStatus::bad_header)
            status = decode_header(cells_alone_[index]);
    }
    if (status != FrameStatus::ok) {
        equalize(branches_, header_cells_);
        return status;
    }
    constexpr double useless = 1e6;
    PerAntenna<double> misfits{};
    double least_misfit = useless;
    double least_error = std::numeric_limits<double>::max();
    int best = antennas_.front();
    for (size_t index = 0; index < branches_.size(); ++index) {
        const HeaderCells& cells = cells_alone_[index];
        const double misfit = error_of(cells) / expected_error_of(cells);
        misfits[index] = gain_of(cells) > 0.5 && misfit < useless ? std::max(misfit, 1.0) : useless;
        least_misfit = std::min(least_misfit, misfits[index]);
        if (misfits[index] < useless && noise_of(cells) < least_error) {
            least_error = noise_of(cells);
            best = antennas_[index];
        }
    }
    // What all antennas share is a fault of the hypothesis, and must still show as one.
    for (size_t index = 0; index < branches_.size(); ++index)
        raise_noise(given_[antennas_[index]], misfits[index] / least_misfit);
    choose_antennas();
    equalize(branches_, header_cells_);
    if (branches_.size() == 1)
        return status;

    // Noise that the antennas have in common does not average out.
    const double excess = header_error() / expected_header_error() / least_misfit;
    if (noise_of(header_cells_) > 0.95 * least_error) {
        branches_.assign({given_[best]});
        antennas_.assign({best});
    } else if (excess > 1.2) {
        for (Branch& branch : branches_)
            raise_noise(branch, excess);
    } else {
        return status;
    }
    equalize(branches_, header_cells_);
    return status;
}

FrameStatus FrameDetector::decode_header(const HeaderCells& cells)
{
    const std::vector<int>& places = format_.header_places();
    const std::optional<Header> header =
        header_codec_.decode(cells.estimates.data(), cells.precisions.data());
    if (!header)
        return FrameStatus::bad_header;
    header_ = *header;
    if (!header_.suits(format_))
        return FrameStatus::unsupported_header;
    try {
        detector_ = &detector_for(header_.mode);
    } catch (const std::invalid_argument&) {
        return FrameStatus::unsupported_header; // the link's detector refuses this constellation
    }
    header_codec_.encode(header_, header_symbols_.data());
    for (size_t i = 0; i < places.size(); ++i)
        known_[places[i]] = header_symbols_[i];
    return FrameStatus::ok;
}

LoopOutcome FrameDetector::read_payload(const SisoDecoder& decoder, StoppingRule rule,
                                        StageClock* clock)
{
    require(detector_ != nullptr, "no header has been read");
    const bool detects_first = !decoder || !receiver_.decodes_first_pass();
    IterativeReceiver::Task task = {*detector_, branches_, decoder};
    task.detection.equalized = equalized_.data();
    task.known = known_.data();
    task.unexplained_var = detects_first ? unexplained_by_header() : 0;
    task.clock = clock;
    const LoopOutcome outcome = receiver_.run(std::move(task), rule);
    has_detected_ = detects_first || outcome.passes > 1;
    return outcome;
}

const std::vector<float>& FrameDetector::detect_payload()
{
    read_payload({}, StoppingRule(1), nullptr);
    return receiver_.llrs();
}

// A subcarrier in a deep fade has an error without bound, and would hide all the others.
float FrameDetector::weight_of(float precision) const
{
    return has_subcarriers_ ? precision / (1 + precision) : 1;
}

double FrameDetector::error_of(const HeaderCells& cells) const
{
    double energy = 0;
    for (int i = 0; i < format_.header_cells(); ++i)
        energy +=
            weight_of(cells.precisions[i]) * std::norm(cells.estimates[i] - header_symbols_[i]);
    return energy;
}

double FrameDetector::expected_error_of(const HeaderCells& cells) const
{
    double expected = 0;
    for (const float precision : cells.precisions)
        expected += weight_of(precision) / std::max(precision, 1e-30F);
    return expected;
}

/// The error of a typical cell. Unlike error_of(), it compares cells of different precisions.
double FrameDetector::noise_of(const HeaderCells& cells) const
{
    double total = 1e-30;
    for (const float precision : cells.precisions)
        total += weight_of(precision);
    return error_of(cells) / total;
}

/// It is 1 if the estimate is right, and 0 if that is of something else than the signal.
double FrameDetector::gain_of(const HeaderCells& cells) const
{
    double gain = 0;
    double total = 1e-30;
    for (int i = 0; i < format_.header_cells(); ++i) {
        const float weight = weight_of(cells.precisions[i]);
        gain += weight * (cells.estimates[i] * std::conj(header_symbols_[i])).real();
        total += weight;
    }
    return gain / total;
}

/// The pilot cannot show what distorts the data alone, or the pilot alone, as clipping does. The
/// detectors on the graph explain such a misfit by wrong symbols unless they are told of it.
float FrameDetector::unexplained_by_header() const
{
    const double found = header_error();
    const double expected = expected_header_error();
    if (!(found > 2 * expected))
        return 0;
    const double excess = std::min((found - expected) / format_.header_cells(), 1.0);
    return static_cast<float>(excess * branches_[best_branch()].estimate->power());
}

std::vector<cfloat> FrameDetector::payload_symbols() const
{
    const std::vector<cfloat>& grid =
        has_detected_ ? equalized_ : receiver_.first_pass().estimates();
    std::vector<cfloat> symbols(format_.payload_cells());
    format_.payload_frame().extract_data(grid.data(), symbols.data());
    return symbols;
}

} // namespace gr::otfs::kernel
