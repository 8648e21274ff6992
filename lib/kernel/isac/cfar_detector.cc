// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/isac/sizes.h"

#include <cstdlib>
#include <map>

namespace gr::otfs::kernel {
namespace {

/// Half widths of the cells left out around the tested one, and of those averaged, in resolutions.
constexpr int guard = 2;
constexpr int reach = 10;
/// Under a Hann window: the correlation of adjacent columns, and the sum of all squared ones.
constexpr double hann_correlation = 2.0 / 3;
constexpr double hann_cells = 35.0 / 18;
/// Over the noise: a peak this high is a target beyond doubt. Only so many are treated as such.
constexpr double strong = 25;
constexpr size_t most_strong = 256;
/// Of the map's largest cell: what lies below is rounding.
constexpr double least_noise = 1e-12;

/// The threshold over the mean of `cells` independent ones at which peaks have the wanted rate.
///
/// A cell passes with the chance (1 + factor / cells)^-cells. Correlated cells pass together and
/// make one peak. The share of peaks along an axis tends to 1 for independent cells, and to Rice's
/// rate of level crossings for dense ones.
double threshold_factor(double cells, const CfarSettings& settings)
{
    const double angle = pi / settings.oversampling;
    double share = 1;
    for (int round = 0; round < 4; ++round) {
        const double level = std::max(1.0, std::log(share / settings.false_alarm));
        share = 1;
        for (const double correlation : {std::sin(angle) / angle, hann_correlation})
            share *= std::erf(std::sqrt(level * (1 - correlation) / (1 + correlation)));
    }
    return cells * (std::pow(share / settings.false_alarm, 1 / cells) - 1);
}

struct Box {
    int top, bottom, left, right; // bottom and right lie outside
};

/// Half the size of a box.
struct Extent {
    Extent(int resolutions, double oversampling)
        : rows(static_cast<int>(std::ceil(resolutions * oversampling))), columns(resolutions)
    {
    }

    int rows;
    int columns;
};

struct Peak {
    RadarDetection found;
    int row;
    int column;
};

} // namespace

class CfarDetector::Work
{
public:
    Work(MapShape shape, const CfarSettings& settings);
    const std::vector<RadarDetection>& detect(const float* power);

private:
    int index(int row, int column) const { return row * shape_.columns() + column; }
    bool is_notch(int column) const
    {
        return settings_.clutter_removed && column == shape_.max_doppler;
    }
    Box around(int row, int column, Extent extent) const;
    void accumulate();
    double training_sum(int row, int column) const;
    void find_summits();
    void find_peaks(double floor);
    bool censor_strong_peaks();
    void interpolate(Peak& peak) const;
    double sidelobe(const RadarDetection& source, const Peak& at) const;

    MapShape shape_;
    CfarSettings settings_;
    Extent guard_;
    Extent reach_;
    std::vector<float> power_;
    std::vector<float> training_;
    /// The powers with zeros all round, and room for a number for each of its cells.
    std::vector<float> bordered_;
    std::vector<int> places_;
    /// The sums of training_ above and to the left of each corner.
    std::vector<double> sums_;
    std::vector<double> counts_;
    std::vector<double> factors_;
    /// The cells that stand above their neighbours, and those of them that pass the threshold.
    std::vector<Peak> summits_;
    std::vector<Peak> peaks_;
    std::vector<RadarDetection> found_;
};

CfarDetector::Work::Work(MapShape shape, const CfarSettings& settings)
    : shape_(shape), settings_(settings), guard_(guard, settings.oversampling),
      reach_(reach, settings.oversampling), power_(shape.cells()), training_(shape.cells(), 1),
      bordered_(static_cast<size_t>(shape.rows() + 2) * (shape.columns() + 1) + 2),
      places_(bordered_.size()),
      sums_(static_cast<size_t>(shape.rows() + 1) * (shape.columns() + 1))
{
    // The canceller takes a sixth of the noise from the columns beside the notch.
    if (settings.clutter_removed && shape.max_doppler > 0)
        for (int row = 0; row < shape.rows(); ++row)
            for (const int side : {-1, 1})
                training_[index(row, shape.max_doppler + side)] = 5.0F / 6;
    accumulate();
    std::map<long, double> known;
    for (int row = 0; row < shape.rows(); ++row)
        for (int column = 0; column < shape.columns(); ++column) {
            const double count = training_sum(row, column);
            const double independent = count / (settings.oversampling * hann_cells);
            require(independent >= 8, "a map with max_delay ", shape.max_delay, " and max_doppler ",
                    shape.max_doppler,
                    " has too few cells to measure the noise: make either larger");
            const auto [entry, is_new] = known.try_emplace(std::lround(count));
            if (is_new)
                entry->second = threshold_factor(independent, settings);
            counts_.push_back(count);
            factors_.push_back(entry->second);
        }
}

inline Box CfarDetector::Work::around(int row, int column, Extent extent) const
{
    return {std::max(row - extent.rows, 0), std::min(row + extent.rows + 1, shape_.rows()),
            std::max(column - extent.columns, 0),
            std::min(column + extent.columns + 1, shape_.columns())};
}

void CfarDetector::Work::accumulate()
{
    const ptrdiff_t stride = shape_.columns() + 1;
    for (int row = 0; row < shape_.rows(); ++row) {
        double* above = &sums_[row * stride + 1];
        float* const cells = &training_[index(row, 0)];
        if (settings_.clutter_removed)
            cells[shape_.max_doppler] = 0;
        double sum = 0;
        for (ptrdiff_t column = 0; column < stride - 1; ++column) {
            sum += cells[column];
            above[stride + column] = above[column] + sum;
        }
    }
}

inline double CfarDetector::Work::training_sum(int row, int column) const
{
    const ptrdiff_t stride = shape_.columns() + 1;
    const auto sum = [&](const Box& box) {
        return sums_[box.bottom * stride + box.right] - sums_[box.bottom * stride + box.left] -
               sums_[box.top * stride + box.right] + sums_[box.top * stride + box.left];
    };
    return sum(around(row, column, reach_)) - sum(around(row, column, guard_));
}

/// The cells that stand above their eight neighbours. Of equal ones, the first counts. The loops
/// over all cells have no branches, and so vectorise.
void CfarDetector::Work::find_summits()
{
    const ptrdiff_t columns = shape_.columns();
    const ptrdiff_t stride = columns + 1;
    for (int row = 0; row < shape_.rows(); ++row)
        std::copy_n(&power_[index(row, 0)], columns, &bordered_[(row + 1) * stride + 1]);
    const float* const cell = &bordered_[stride + 1];
    const ptrdiff_t count = shape_.rows() * stride;
    int* const places = places_.data();
    for (ptrdiff_t i = 0; i < count; ++i) {
        const auto highest = [&](ptrdiff_t way) {
            const float* const row = cell + i + way * stride;
            return std::max(std::max(row[-1], row[0]), std::max(row[1], cell[i + way]));
        };
        places[i] =
            static_cast<int>(cell[i] > highest(-1)) & static_cast<int>(cell[i] >= highest(+1));
    }
    ptrdiff_t found = 0;
    for (ptrdiff_t i = 0; i < count; ++i) {
        const int is_summit = places[i];
        places[found] = static_cast<int>(i);
        found += is_summit;
    }
    summits_.clear();
    for (const int* place = places; place != places + found; ++place)
        if (const auto [row, column] = std::div(*place, static_cast<int>(stride));
            !is_notch(column))
            summits_.push_back({{0, 0, cell[*place], 0}, row, column});
}

void CfarDetector::Work::find_peaks(double floor)
{
    accumulate();
    peaks_.clear();
    for (Peak peak : summits_) {
        const int cell = index(peak.row, peak.column);
        const double noise = std::max(training_sum(peak.row, peak.column) / counts_[cell], floor);
        peak.found.noise = static_cast<float>(noise);
        if (peak.found.power > noise * factors_[cell])
            peaks_.push_back(peak);
    }
}

/// Returns whether that changed the training cells.
bool CfarDetector::Work::censor_strong_peaks()
{
    bool changed = false;
    for (const Peak& peak : peaks_) {
        if (peak.found.power < strong * peak.found.noise)
            continue;
        const Box box = around(peak.row, peak.column, guard_);
        for (int row = box.top; row < box.bottom; ++row)
            std::fill_n(&training_[index(row, box.left)], box.right - box.left, peak.found.noise);
        changed = true;
    }
    return changed;
}

void CfarDetector::Work::interpolate(Peak& peak) const
{
    const auto amplitude = [&](int down, int right) {
        return std::sqrt(double{power_[index(peak.row + down, peak.column + right)]});
    };
    const double top = amplitude(0, 0);
    peak.found.doppler = peak.column - shape_.max_doppler;
    if (peak.column > 0 && peak.column + 1 < shape_.columns()) {
        const double left = amplitude(0, -1);
        const double right = amplitude(0, 1);
        peak.found.doppler += 2 * (right - left) / (left + 2 * top + right); // exact for Hann
    }
    peak.found.delay = peak.row;
    const double early = peak.row > 0 ? amplitude(-1, 0) : 0;
    const double late = peak.row < shape_.max_delay ? amplitude(1, 0) : 0;
    if (settings_.oversampling < 1.5) // exact for a sinc
        peak.found.delay += late > early ? late / (top + late) : -early / (top + early);
    else if (peak.row > 0 && peak.row < shape_.max_delay) // a parabola
        peak.found.delay += 0.5 * (late - early) / (2 * top - early - late);
}

/// The envelope of a target's amplitude at another cell: a sinc's in delay, Hann's in Doppler.
double CfarDetector::Work::sidelobe(const RadarDetection& source, const Peak& at) const
{
    const double l = std::abs(at.row - source.delay) / settings_.oversampling;
    const double k = std::abs(at.column - shape_.max_doppler - source.doppler);
    return std::sqrt(double{source.power}) / std::max(1.0, 2 * l) /
           std::max(1.0, 2 * k * (k * k - 1));
}

const std::vector<RadarDetection>& CfarDetector::Work::detect(const float* power)
{
    std::transform(power, power + shape_.cells(), power_.begin(),
                   [](float value) { return value > 0 && value <= 1e37F ? value : 0; });
    training_ = power_;
    find_summits();
    // The largest cell is a summit, or else lies in the notch.
    float largest = 0;
    for (const Peak& summit : summits_)
        largest = std::max(largest, summit.found.power);
    for (int row = 0; row < shape_.rows(); ++row)
        largest = std::max(largest, power_[index(row, shape_.max_doppler)]);
    const double floor = std::max(1e-37, least_noise * largest);
    find_peaks(floor);
    for (int round = 0; round < 2 && censor_strong_peaks(); ++round)
        find_peaks(floor);

    std::sort(peaks_.begin(), peaks_.end(),
              [](const Peak& a, const Peak& b) { return a.found.power > b.found.power; });
    found_.clear();
    for (Peak& peak : peaks_) {
        double leak = 0;
        for (size_t i = 0; i < std::min(found_.size(), most_strong); ++i)
            if (found_[i].power >= strong * found_[i].noise)
                leak = std::max(leak, sidelobe(found_[i], peak));
        const double threshold = peak.found.noise * factors_[index(peak.row, peak.column)];
        if (std::sqrt(double{peak.found.power}) < leak + std::sqrt(threshold))
            continue;
        interpolate(peak);
        found_.push_back(peak.found);
    }
    return found_;
}

CfarDetector::CfarDetector(MapShape shape, const CfarSettings& settings)
{
    check_map_shape(shape);
    require(settings.false_alarm >= 1e-15 && settings.false_alarm <= 0.01, "false_alarm is ",
            settings.false_alarm, ": use 1e-15 to 0.01");
    require(settings.oversampling >= 1 && settings.oversampling <= 16, "oversampling is ",
            settings.oversampling, ": use 1 to 16");
    work_ = std::make_unique<Work>(shape, settings);
}

CfarDetector::~CfarDetector() = default;

const std::vector<RadarDetection>& CfarDetector::detect(const float* power)
{
    return work_->detect(power);
}

} // namespace gr::otfs::kernel
