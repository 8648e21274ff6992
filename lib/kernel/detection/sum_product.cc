// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/core/integers.h"
#include "kernel/detection/belief_rows.h"
#include "kernel/detection/graph_detectors.h"

namespace gr::otfs::kernel {
namespace {

/// The combinations of symbols that a cell may try in an iteration.
constexpr double most_combinations = 65536;
/// Those that it tries unasked: for the neighbours of a path, or when pruning.
constexpr double cheap_combinations = 256;
constexpr double most_messages = 1 << 27;

struct Settings {
    std::string name;
    int edges;
    int iterations;
    /// 0 chooses by the graph.
    float damping;
    double tolerance;
    int map_paths;
    bool prune;
};

/// Unlike assign(), this becomes a memset.
void make_zeros(std::vector<float>& values, size_t count)
{
    values.clear();
    values.resize(count);
}

/// The sum-product algorithm. The three detectors differ in how many edges they enumerate. Rows
/// take turns, and each hears the news of those before it, which saves iterations.
class SumProduct : public Detector
{
public:
    SumProduct(const Frame& frame, const Constellation& constellation, Settings settings)
        : Detector(frame, constellation), settings_(std::move(settings)),
          size_(static_cast<ptrdiff_t>(constellation.points().size())),
          graph_(frame, settings_.edges), means_(frame.cells())
    {
    }

private:
    void detect_data(const Observation& observation, const Detection& detection) override
    {
        graph_.observe(observation);
        const Enumeration enumeration = plan();
        start_from(observation.priors);
        iterate(enumeration);
        report(detection);
    }

    double combinations(int edges) const { return std::pow(static_cast<double>(size_), edges); }

    Enumeration plan() const
    {
        const int degree = std::max(graph_.degree(), 1);
        if (settings_.name == "map") {
            int joint = settings_.prune ? 1 : std::max(graph_.paths(), 1);
            check_cost(combinations(joint), joint, "'hybrid', 'mp' or 'cross_domain'");
            while (joint < degree && combinations(joint + 1) <= cheap_combinations)
                ++joint;
            return {joint, 0};
        }
        int L = std::min(settings_.map_paths, degree - 1);
        const auto cost = [&] { return (degree - L) * combinations(L + 1); };
        while (settings_.prune && L > 0 && cost() > 16 * cheap_combinations)
            --L;
        if (L > 0)
            check_cost(cost(), degree, "a smaller map_paths, 'mp' or 'cross_domain'");
        return {L + 1, L};
    }

    void check_cost(double cost, int paths, const char* alternatives) const
    {
        require(cost <= most_combinations, "the detector ", settings_.name, " would try ", cost,
                " combinations a cell for ", paths, " paths and ", size_,
                " points, and the limit is ", most_combinations, ": use ", alternatives,
                ", or prune=1 to enumerate only the strongest paths");
    }

    float* beliefs_of(int row) { return &beliefs_[row * size_ * graph_.stride()]; }

    void start_from(const float* priors)
    {
        const int N = frame().N();
        const int bits = constellation().bits_per_symbol();
        make_zeros(beliefs_, frame().M() * size_ * graph_.stride());
        for (int cell = 0; priors != nullptr && cell < frame().cells(); ++cell) {
            float* beliefs = beliefs_of(cell / N) + cell % N;
            for (int bit = 0; bit < bits; ++bit) {
                const float llr = priors[ptrdiff_t{cell} * bits + bit];
                const float penalty = std::isnan(llr) ? 0 : std::min(std::abs(llr), max_llr);
                for (ptrdiff_t i = 0; i < size_; ++i)
                    if ((((i >> (bits - 1 - bit)) & 1) != 0) != (llr > 0))
                        beliefs[i * graph_.stride() + N] = beliefs[i * graph_.stride()] -= penalty;
            }
        }
    }

    void iterate(Enumeration enumeration)
    {
        // Edges that are not enumerated oscillate, as in message passing, when they are many.
        const float usual = graph_.degree() > graph_.paths() || graph_.degree() > 8 ? 0.7F : 1;
        const float damping = settings_.damping > 0 ? settings_.damping : usual;
        const bool damped = damping < 1;
        const ptrdiff_t numbers = message_size(constellation().points(), enumeration, damped);
        const ptrdiff_t row_size = numbers * graph_.degree() * rounded_up(frame().N(), Pack::lanes);
        make_zeros(messages_, frame().M() * row_size);
        make_zeros(sent_, damped ? messages_.size() : 0);
        changes_.assign(graph_.degree() * size_ * graph_.stride(), 0);
        if (numbers == 1)
            turn_into_ratios();
        double previous = -1;
        for (int i = 0; i < settings_.iterations; ++i) {
            double variance = 0;
            for (int l = 0; l < frame().M(); ++l)
                if (!graph_.edges_into(l).empty())
                    variance += update_row(
                        {graph_, constellation().points(), frame().N(), l, enumeration,
                         i == 0 ? 1 : damping, beliefs_.data(),
                         numbers == 1 ? signs_.data() : nullptr, &messages_[l * row_size],
                         damped ? &sent_[l * row_size] : nullptr, changes_.data(), scratch_});
            variance /= frame().cells();
            // Near zero the variance falls by the damping's ratio for ever, with nothing to gain.
            if (std::abs(variance - previous) < settings_.tolerance * (variance + graph_.noise(0)))
                break;
            previous = variance;
        }
        if (numbers == 1)
            turn_into_beliefs();
    }

    /// The lines of the two points serve as the ratios and their spare.
    void turn_into_ratios()
    {
        const int N = frame().N();
        signs_.resize(frame().M());
        for (int l = 0; l < frame().M(); ++l) {
            float* const first = beliefs_of(l);
            signs_[l] = {first, first + graph_.stride(), 0};
            std::transform(first, first + N, signs_[l].spare, first, std::minus<>());
            SignBeliefs::repeat_start(first, N);
        }
    }

    void turn_into_beliefs()
    {
        const int N = frame().N();
        for (int l = 0; l < frame().M(); ++l) {
            const auto [ratios, spare, shift] = signs_[l];
            std::rotate_copy(ratios, ratios + shift, ratios + N, spare);
            if (spare != beliefs_of(l))
                std::copy_n(spare, N, beliefs_of(l));
            std::fill_n(beliefs_of(l) + graph_.stride(), N, 0.0F);
        }
    }

    void report(const Detection& detection)
    {
        const ptrdiff_t N = frame().N();
        DemapOutputs out = detection.posteriors;
        if (out.means == nullptr)
            out.means = means_.data();
        for (int l = 0; l < frame().M(); ++l)
            read_beliefs(constellation(), beliefs_of(l), graph_.stride(), frame().N(),
                         out.advanced(l * N, constellation().bits_per_symbol()));
        if (detection.equalized == nullptr)
            return;
        weights_.assign(graph_.degree(), 1);
        for (int l = 0; l < frame().M(); ++l)
            graph_.cancel(l, out.means + l * N);
        for (int l = 0; l < frame().M(); ++l)
            graph_.combine(l, weights_.data(), out.means + l * N, detection.equalized + l * N);
    }

    Settings settings_;
    ptrdiff_t size_;
    SparseGraph graph_;
    std::vector<cfloat> means_;
    std::vector<float> beliefs_;
    std::vector<SignBeliefs> signs_;
    std::vector<float> messages_;
    std::vector<float> sent_;
    std::vector<float> changes_;
    std::vector<float> weights_;
    std::vector<Pack> scratch_;
};

Recipe<Detector> sum_product_recipe(const std::string& name, const Frame& frame,
                                    const Constellation& constellation, OptionReader& options)
{
    const double per_edge = static_cast<double>(constellation.points().size()) * frame.M() *
                            rounded_up(frame.N(), Pack::lanes);
    const auto affordable = static_cast<int>(std::clamp(most_messages / per_edge, 4.0, 64.0));
    const bool mp = name == "mp";
    Settings settings{name,
                      options.whole("edges", affordable, 1, 4096),
                      options.whole("iterations", mp ? 20 : 10, 1, 1000),
                      static_cast<float>(options.real("damping", mp ? 0.5 : 0, mp ? 0.01 : 0, 1)),
                      options.real("tolerance", 0.01, 0, 1),
                      name == "hybrid" ? options.whole("map_paths", 1, 0, 4096) : 0,
                      !mp && options.whole("prune", 0, 0, 1) == 1};
    require(settings.edges * per_edge <= most_messages, "the detector ", name, " would keep ",
            settings.edges * per_edge, " messages, and the limit is ", most_messages,
            ": use fewer edges, a smaller frame, 'vb' or 'cross_domain'");
    return recipe_for<SumProduct>(frame, constellation, settings);
}

} // namespace

Recipe<Detector> map_recipe(const Frame& frame, const Constellation& constellation,
                            OptionReader& options)
{
    return sum_product_recipe("map", frame, constellation, options);
}

Recipe<Detector> hybrid_recipe(const Frame& frame, const Constellation& constellation,
                               OptionReader& options)
{
    return sum_product_recipe("hybrid", frame, constellation, options);
}

Recipe<Detector> message_passing_recipe(const Frame& frame, const Constellation& constellation,
                                        OptionReader& options)
{
    return sum_product_recipe("mp", frame, constellation, options);
}

} // namespace gr::otfs::kernel
