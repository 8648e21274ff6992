// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/estimation/path_fitter.h"
#include "kernel/core/dft.h"

#include "kernel/core/simd/flush_denormals.h"
#include "kernel/core/simd/vector_ops.h"

#include <Eigen/Cholesky>

namespace gr::otfs::kernel {
namespace {

/// Of the received power: a residual below this is rounding.
constexpr double least_residual = 1e-9;

/// Scales to unit mean power. Returns the level that was taken out, or 0 if there is no signal.
float normalise(cfloat* samples, ptrdiff_t count)
{
    const double power = moments(samples, count).mean_square;
    if (!(power > 1e-34 && power < 1e34))
        return 0;
    const auto level = static_cast<float>(std::sqrt(power));
    std::for_each(samples, samples + count, [=](cfloat& sample) { sample /= level; });
    return level;
}

} // namespace

class PathFitter::Work
{
public:
    Work(const Frame& frame, const PathSearch& search)
        : frame_(frame), search_(search),
          margin_(static_cast<int>(search.max_delay) + DelayFilter::half_width + 2),
          sent_(frame.length() + 2 * margin_), spectrum_(size_t{2} * frame.cells()),
          doppler_dft_(1, 2 * frame.cells())
    {
        if (search.ideal_delays) {
            int size = 2;
            while (size < 2 * frame.length())
                size *= 2;
            sinc_dft_ = std::make_unique<RowDft>(1, size);
            sent_spectrum_.resize(size);
            sinc_.resize(size);
        }
    }

    const PathFit& fit(const cfloat* sent, const cfloat* received, RowRange rows);

private:
    int first_sample(int slot) const { return frame_.lead() + frame_.time_of(rows_.first, slot); }
    void delay(double bins, cfloat* out);
    void respond(double bins, double doppler, cfloat* out);
    double strongest(Path& path);
    double cancel(const std::vector<Path>& paths);
    void linearise();
    double polish(double tolerance);

    Frame frame_;
    PathSearch search_;
    int margin_;
    RowRange rows_;
    std::vector<cfloat> sent_;
    std::vector<cfloat> spectrum_;
    RowDft doppler_dft_;
    std::unique_ptr<RowDft> sinc_dft_;
    std::vector<cfloat> sent_spectrum_;
    std::vector<cfloat> sinc_;
    Eigen::VectorXcf received_;
    Eigen::VectorXcf residual_;
    Eigen::VectorXcf response_;
    Eigen::VectorXf times_;
    Eigen::MatrixXcf jacobian_;
    Eigen::MatrixXd normal_;
    Eigen::VectorXd gradient_;
    std::vector<Path> trial_;
    PathFit fit_;
};

/// The delayed signal, at the samples that are read.
void PathFitter::Work::delay(double bins, cfloat* out)
{
    if (search_.ideal_delays) {
        const auto size = static_cast<int>(sinc_.size());
        const double sine = std::sin(pi * bins) / pi;
        for (int lag = -size / 2; lag < size / 2; ++lag) {
            const double x = lag - bins;
            sinc_[(lag + size) % size] =
                static_cast<float>(std::abs(x) < 1e-6 ? 1 : (lag % 2 == 0 ? -sine : sine) / x);
        }
        sinc_dft_->forward(sinc_.data(), sinc_.data());
        multiply_samples(sinc_.data(), sent_spectrum_.data(), std::sqrt(static_cast<float>(size)),
                         sinc_.data(), size);
        sinc_dft_->inverse(sinc_.data(), sinc_.data());
        for (int n = 0; n < frame_.N(); ++n)
            out = std::copy_n(&sinc_[first_sample(n)], rows_.count, out);
        return;
    }
    DelayFilter filter(bins);
    std::reverse(filter.weights.begin(), filter.weights.end());
    std::fill_n(out, received_.size(), cfloat());
    for (int n = 0; n < frame_.N(); ++n, out += rows_.count)
        add_filtered(&sent_[margin_ + first_sample(n) - filter.last()], filter.weights.data(),
                     static_cast<int>(filter.weights.size()), out, rows_.count);
}

/// The response of a path with unit gain. While fitting, a gain refers to the middle of the frame,
/// where its phase does not depend on the Doppler.
void PathFitter::Work::respond(double bins, double doppler, cfloat* out)
{
    delay(bins, out);
    const cdouble step = phasor(doppler / frame_.cells());
    for (Eigen::Index first = 0; first < times_.size(); first += rows_.count) {
        cdouble rotation = phasor(doppler * times_[first] / frame_.cells());
        for (int l = 0; l < rows_.count; ++l, rotation *= step)
            out[first + l] *= cfloat(rotation);
    }
}

/// Finds the best path for the residual, in steps of half a bin. Returns the energy it explains.
double PathFitter::Work::strongest(Path& path)
{
    const auto size = static_cast<int>(spectrum_.size());
    const int reach = std::min(static_cast<int>(2 * search_.max_doppler), size / 2);
    double best = 0;
    for (int half_bins = 0; half_bins <= 2 * search_.max_delay; ++half_bins) {
        delay(0.5 * half_bins, response_.data());
        const double energy = response_.squaredNorm();
        if (!(energy > 1e-6))
            continue;
        std::fill(spectrum_.begin(), spectrum_.end(), cfloat());
        for (int n = 0, i = 0; n < frame_.N(); ++n)
            for (int l = 0; l < rows_.count; ++l, ++i)
                spectrum_[frame_.time_of(l, n) % size] += std::conj(response_[i]) * residual_[i];
        doppler_dft_.forward(spectrum_.data(), spectrum_.data());
        for (int k = -reach; k <= reach; ++k) {
            const double explained = std::norm(spectrum_[(k + size) % size]) * size / energy;
            if (explained > best) {
                best = explained;
                path = {cfloat(), 0.5 * half_bins, 0.5 * k};
            }
        }
    }
    if (best > 0) {
        respond(path.delay, path.doppler, response_.data());
        path.gain = response_.dot(residual_) / response_.squaredNorm();
    }
    return best;
}

/// Sets the residual, and returns its energy.
double PathFitter::Work::cancel(const std::vector<Path>& paths)
{
    residual_ = received_;
    for (const Path& path : paths) {
        respond(path.delay, path.doppler, response_.data());
        residual_ -= path.gain * response_;
    }
    return residual_.squaredNorm();
}

/// The normal equations for each path's gain (two parts), delay and Doppler.
void PathFitter::Work::linearise()
{
    constexpr float step = 0.01F;
    const auto columns = static_cast<Eigen::Index>(4 * fit_.paths.size());
    jacobian_.resize(received_.size(), columns + 1);
    Eigen::Index column = 0;
    for (const Path& path : fit_.paths) {
        auto own = jacobian_.middleCols(column, 4);
        respond(path.delay, path.doppler, own.col(0).data());
        own.col(1) = own.col(0) * cfloat(0, 1);
        respond(path.delay + step, path.doppler, own.col(2).data());
        respond(path.delay - step, path.doppler, response_.data());
        own.col(2) = (own.col(2) - response_) * (path.gain / (2 * step));
        own.col(3) = own.col(1).cwiseProduct(times_) *
                     (path.gain * static_cast<float>(2 * pi / frame_.cells()));
        column += 4;
    }
    jacobian_.col(columns) = residual_;
    const Eigen::Map<const Eigen::MatrixXf> parts(reinterpret_cast<const float*>(jacobian_.data()),
                                                  2 * jacobian_.rows(), columns + 1);
    normal_.setZero(columns, columns);
    gradient_.resize(columns);
    for (Eigen::Index i = 0; i < columns; ++i) {
        gradient_[i] = parts.col(i).dot(parts.col(columns));
        for (Eigen::Index j = 0; j <= i; ++j)
            normal_(i, j) = parts.col(i).dot(parts.col(j));
    }
    // A delay that presses against an end of its range stays there.
    for (Eigen::Index i = 2; i < columns; i += 4) {
        const double bins = fit_.paths[i / 4].delay;
        if (gradient_[i] < 0 ? bins <= 0 : bins >= search_.max_delay)
            normal_(i, i) *= 1e9;
    }
}

/// Moves all paths until a step gains less than `tolerance` times the residual's variance. Returns
/// the residual's energy.
double PathFitter::Work::polish(double tolerance)
{
    double energy = cancel(fit_.paths);
    double damping = 1e-3;
    for (int round = 0; round < 20; ++round) {
        linearise();
        double lower = energy;
        for (int attempt = 0; attempt < 5 && !(lower < energy); ++attempt) {
            Eigen::MatrixXd damped = normal_;
            damped.diagonal().array() = damped.diagonal().array() * (1 + damping) + 1e-12;
            const Eigen::VectorXd move = damped.ldlt().solve(gradient_);
            if (!move.allFinite())
                break;
            trial_ = fit_.paths;
            const double* own = move.data();
            for (Path& path : trial_) {
                path.gain += cfloat(cdouble(own[0], own[1]));
                path.delay = std::clamp(path.delay + own[2], 0.0, search_.max_delay);
                path.doppler =
                    std::clamp(path.doppler + own[3], -search_.max_doppler, search_.max_doppler);
                own += 4;
            }
            lower = cancel(trial_);
            damping = lower < energy ? std::max(damping / 5, 1e-5) : damping * 10;
        }
        if (!(lower < energy))
            return cancel(fit_.paths);
        fit_.paths = trial_;
        const double gained = energy - lower;
        energy = lower;
        if (gained < tolerance * energy / static_cast<double>(received_.size()))
            break;
    }
    return energy;
}

const PathFit& PathFitter::Work::fit(const cfloat* sent, const cfloat* received, RowRange rows)
{
    require(rows.first >= 0 && rows.count >= 1 && rows.end() <= frame_.M(),
            "the rows to fit lie outside the grid");
    const FlushDenormals flush;
    rows_ = rows;
    const Eigen::Index count = Eigen::Index{rows.count} * frame_.N();
    received_.resize(count);
    response_.resize(count);
    times_.resize(count);
    const int middle =
        (frame_.time_of(rows.first, 0) + frame_.time_of(rows.end(), frame_.N() - 1)) / 2;
    for (int n = 0, i = 0; n < frame_.N(); ++n) {
        copy_usable(received + first_sample(n), &received_[i], rows.count);
        for (int l = rows.first; l < rows.end(); ++l)
            times_[i++] = static_cast<float>(frame_.time_of(l, n) - middle);
    }
    copy_usable(sent, &sent_[margin_], frame_.length());
    const float sent_level = normalise(&sent_[margin_], frame_.length());
    const float level = normalise(received_.data(), count);
    fit_.paths.clear();
    fit_.noise_var = level * level;
    if (level == 0 || sent_level == 0)
        return fit_;
    if (search_.ideal_delays) {
        std::fill(std::copy_n(&sent_[margin_], frame_.length(), sent_spectrum_.begin()),
                  sent_spectrum_.end(), cfloat());
        sinc_dft_->forward(sent_spectrum_.data(), sent_spectrum_.data());
    }

    // Noise explains an exponential energy at each place. A path takes two complex dimensions.
    const double places = (2 * search_.max_delay + 1) * (4 * search_.max_doppler + 1);
    const double threshold = search_.false_alarm < 1 ? std::log(places / search_.false_alarm) : 0;
    const auto freedom = [&] {
        return static_cast<double>(count) - 2.0 * static_cast<double>(fit_.paths.size());
    };
    double energy = cancel(fit_.paths);
    while (static_cast<int>(fit_.paths.size()) < search_.max_paths && freedom() > 2) {
        Path path{};
        const double explained = strongest(path);
        if (!(explained > threshold * (energy - explained) / (freedom() - 2)) || explained == 0 ||
            (threshold > 0 && energy < least_residual * static_cast<double>(count)))
            break;
        fit_.paths.push_back(path);
        energy = polish(0.3);
    }

    fit_.noise_var = static_cast<float>(energy / freedom()) * level * level;
    for (Path& path : fit_.paths)
        path.gain = cfloat(cdouble(path.gain) * (double{level} / sent_level) *
                           phasor(path.doppler * (path.delay - middle) / frame_.cells()));
    fit_.paths.erase(std::remove_if(fit_.paths.begin(), fit_.paths.end(),
                                    [](const Path& path) { return !is_usable(path.gain); }),
                     fit_.paths.end());
    return fit_;
}

void PathSearch::check(const Frame& frame) const
{
    require(max_delay >= 0 && max_delay <= frame.length(), "max_delay is ", max_delay,
            " bins: use 0 to ", frame.length());
    require(max_doppler >= 0 && max_doppler <= 0.5 * frame.cells(), "max_doppler is ", max_doppler,
            " bins: use 0 to ", 0.5 * frame.cells());
    const int most = std::min(64, (1 << 24) / frame.cells());
    require(max_paths >= 1 && max_paths <= most, "max_paths is ", max_paths, ": use 1 to ", most,
            " on this grid");
    require(false_alarm > 0 && false_alarm <= 1, "false_alarm is ", false_alarm,
            ": use more than 0, up to 1");
}

PathFitter::PathFitter(const Frame& frame, const PathSearch& search)
{
    search.check(frame);
    work_ = std::make_unique<Work>(frame, search);
}

PathFitter::~PathFitter() = default;

const PathFit& PathFitter::fit(const cfloat* sent, const cfloat* received, RowRange rows)
{
    return work_->fit(sent, received, rows);
}

} // namespace gr::otfs::kernel
