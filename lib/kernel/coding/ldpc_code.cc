// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/coding/ldpc_code.h"

#include "kernel/coding/bit_selection.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs::kernel {
namespace {

/// Adds, modulo 2, `from` rotated left by `shift`.
void add_rotated(const uint8_t* __restrict from, int shift, int Z, uint8_t* __restrict to)
{
    for (int i = 0; i < Z - shift; ++i)
        to[i] ^= from[i + shift];
    for (int i = 0; i < shift; ++i)
        to[Z - shift + i] ^= from[i];
}

/// About the mean magnitude of true LLRs from white noise that a code of this rate just corrects.
float marginal_llr(float rate)
{
    return rate * (4.5F + 6 * rate * rate);
}

} // namespace

LdpcCode::Settings LdpcCode::Settings::from(OptionReader& options)
{
    Settings settings{};
    settings.base_graph = options.whole("base_graph", 0, 0, 2);
    settings.iterations = options.whole("iterations", 25, 1, 1000);
    settings.early_stop = options.whole("early_stop", 1, 0, 1) != 0;
    settings.patience = options.whole("patience", 3, 0, 1000);
    return settings;
}

LdpcCode::LdpcCode(int k, int n, OptionReader& options)
    : Code(k, n), settings_(Settings::from(options)), graph_(k, n, settings_.base_graph),
      layers_(graph_), word_(graph_.columns() * graph_.Z + LdpcLayers::most_lanes),
      inputs_(word_.size()), beliefs_(word_.size()), folded_(word_.size())
{
}

/// Calls visit(place in the codeword, place among the bits sent, count) for each contiguous run of
/// the circular buffer, which leaves out the punctured columns and the filler bits.
template <typename Visit>
void LdpcCode::for_each_run(Block block, Visit visit) const
{
    const int Z = graph_.Z;
    const int runs[2][2] = {{LdpcGraph::punctured_columns * Z, block.k},
                            {graph_.message_columns * Z, graph_.columns() * Z}};
    for (int sent = 0; sent < block.n;)
        for (const auto& [first, end] : runs) {
            const int count = std::clamp(end - first, 0, block.n - sent);
            visit(first, sent, count);
            sent += count;
        }
}

void LdpcCode::encode(const uint8_t* bits, uint8_t* coded)
{
    for (int index = 0; index < graph_.blocks; ++index) {
        const Block block = {graph_.share(k(), index), graph_.share(n(), index)};
        std::fill(word_.begin(), word_.end(), 0);
        std::transform(bits, bits + block.k, word_.begin(), [](uint8_t bit) { return bit & 1; });
        add_parity();
        for_each_run(block, [&](int place, int sent, int count) {
            std::copy_n(&word_[place], count, coded + sent);
        });
        bits += block.k;
        coded += block.n;
    }
}

void LdpcCode::add_parity()
{
    const int Z = graph_.Z;
    const auto column = [&](ptrdiff_t index) { return &word_[index * Z]; };
    const int first_parity = graph_.message_columns;

    // In the sum of the core rows all parity edges cancel in pairs, but for one of the first
    // column.
    int lone_shift = 0;
    for (int row = 0; row < LdpcGraph::core_rows; ++row)
        for (const LdpcGraph::Edge edge : graph_.rows[row])
            lone_shift ^= edge.column == first_parity ? edge.shift : 0;
    for (int row = 0; row < LdpcGraph::core_rows; ++row)
        for (const LdpcGraph::Edge edge : graph_.rows[row])
            if (edge.column < first_parity)
                add_rotated(column(edge.column), (edge.shift - lone_shift + Z) % Z, Z,
                            column(first_parity));

    // Each row then ends in one unknown column, unshifted. The last core row holds by itself.
    for (size_t index = 0; index < graph_.rows.size(); ++index) {
        const LdpcGraph::Row& row = graph_.rows[index];
        if (index != LdpcGraph::core_rows - 1)
            for (size_t i = 0; i + 1 < row.size(); ++i)
                add_rotated(column(row[i].column), row[i].shift, Z, column(row.back().column));
    }
}

bool LdpcCode::decode(const float* llrs, uint8_t* bits, float* extrinsic)
{
    return decode_blocks(llrs, bits, extrinsic, true);
}

bool LdpcCode::decode_checked(const float* llrs, uint8_t* bits, float* extrinsic,
                              const std::function<bool()>& is_intact)
{
    // The failure of one block among several calls for the soft output of all.
    const bool is_codeword = decode_blocks(llrs, bits, extrinsic, graph_.blocks > 1);
    if (is_intact())
        return true;
    if (is_codeword) // but not the one that was sent
        decode(llrs, bits, extrinsic);
    return false;
}

bool LdpcCode::decode_blocks(const float* llrs, uint8_t* bits, float* extrinsic, bool always_soft)
{
    bool decoded = true;
    for (int index = 0; index < graph_.blocks; ++index) {
        const Block block = {graph_.share(k(), index), graph_.share(n(), index)};
        decoded = decode_block(block, llrs, bits, extrinsic, always_soft) && decoded;
        llrs += block.n;
        bits += block.k;
        if (extrinsic != nullptr)
            extrinsic += block.n;
    }
    return decoded;
}

/// The bits sent before the circular buffer starts over.
int LdpcCode::distinct_bits(Block block) const
{
    const int message = std::max(block.k - LdpcGraph::punctured_columns * graph_.Z, 0);
    return std::min(block.n, message + static_cast<int>(graph_.rows.size()) * graph_.Z);
}

/// Fills folded_, and returns the total magnitude of the LLRs.
float LdpcCode::fold(Block block, const float* llrs)
{
    const int distinct = distinct_bits(block);
    std::fill_n(folded_.begin(), distinct, 0.0F);
    float magnitude = 0;
    for (int sent = 0; sent < block.n; sent += distinct)
        magnitude += add_llrs(llrs + sent, std::min(distinct, block.n - sent), folded_.data());
    return magnitude;
}

bool LdpcCode::decode_block(Block block, const float* llrs, uint8_t* bits, float* extrinsic,
                            bool always_soft)
{
    const bool repeats = distinct_bits(block) < block.n;
    if (repeats)
        fold(block, llrs);
    const auto read_out = [&](bool is_codeword) {
        read_bits(block, bits);
        if (extrinsic == nullptr || (is_codeword && !always_soft))
            return;
        layers_.widen(inputs_.data());
        // The fast rule is too coarse for the weak messages that a failed block leaves.
        for (int pass = 0; pass < (is_codeword ? 0 : 3); ++pass)
            layers_.refine();
        read_extrinsic(block, llrs, extrinsic);
    };
    const bool decoded = converge(block, repeats ? folded_.data() : llrs, 1);
    read_out(decoded);
    if (decoded || !settings_.early_stop)
        return decoded;

    // The check rule needs LLRs of the right scale, and a caller may pass plain samples, or
    // misjudge the noise. A second try is kept only if it finds a codeword.
    const auto n = static_cast<float>(block.n);
    const float marginal = marginal_llr(static_cast<float>(block.k) / n);
    const float gain = marginal * n / (fold(block, llrs) + 1e-20F);
    const bool is_misjudged = gain <= 0.5F || gain >= 1.5F;
    if (!(is_misjudged && converge(block, folded_.data(), gain)) &&
        !(gain <= 0.5F && converge_limited(block, llrs, marginal)))
        return false;
    read_out(true);
    return true;
}

/// LLRs that are mostly large, and yet fail, hold some that are sure and wrong, as a pulse of
/// interference leaves them. With a low limit on all, the checks can overrule those.
bool LdpcCode::converge_limited(Block block, const float* llrs, float marginal)
{
    const float limit = 4 * marginal;
    for (float& llr : folded_)
        llr = std::clamp(llr, -limit, limit);
    const bool decoded = converge(block, folded_.data(), 0.3F);
    fold(block, llrs);
    return decoded;
}

/// Takes one LLR for each of the distinct bits.
bool LdpcCode::converge(Block block, const float* llrs, float gain)
{
    const int Z = graph_.Z;
    std::fill(inputs_.begin(), inputs_.end(), 0);
    for_each_run({block.k, distinct_bits(block)}, [&](int place, int sent, int count) {
        quantise_llrs(llrs + sent, count, gain, &inputs_[place]);
    });
    std::fill_n(&inputs_[block.k], graph_.message_columns * Z - block.k, LdpcLayers::certain);
    layers_.start(inputs_.data(), suits_bytes(block));

    // A block with few failed checks, as every short one has, may wander a while and still arrive.
    const int many_checks = static_cast<int>(graph_.rows.size()) * Z / 8 + 64;
    int best = 0;
    int stalled = 0;
    for (int iteration = 1; iteration < settings_.iterations; ++iteration) {
        iterate();
        if (!settings_.early_stop)
            continue;
        if (layers_.failed_checks(0) == 0)
            return true;
        const int now = layers_.confidence();
        stalled = now > best + best / 50 ? 0 : stalled + 1;
        best = stalled == 0 ? now : best;
        if (settings_.patience > 0 && stalled >= settings_.patience &&
            layers_.failed_checks(many_checks) > many_checks)
            return false;
    }
    iterate();
    return layers_.failed_checks(0) == 0;
}

/// A short block would gain little from bytes, since it has few vectors to a row. And where many
/// LLRs are too large for them, they would lose which of those are the surer ones.
bool LdpcCode::suits_bytes(Block block) const
{
    if (needs_exact_rule() || graph_.Z < 96)
        return false;
    constexpr int16_t limit = LdpcLayers::largest_byte_input * LdpcLayers::byte_step;
    const auto message = inputs_.begin() + ptrdiff_t{LdpcGraph::punctured_columns} * graph_.Z;
    const int sampled = std::min(4 * graph_.Z, block.k - LdpcGraph::punctured_columns * graph_.Z);
    // A count in 16 bits fills the lanes that the inputs do.
    int16_t large = 0;
    for (int i = 0; i < sampled; ++i)
        large = static_cast<int16_t>(large + (message[i] > limit || message[i] < -limit ? 1 : 0));
    return large < sampled / 2;
}

/// Below a rate of about 0.4 most checks are short and weak, and the fast rule loses too much.
bool LdpcCode::needs_exact_rule() const
{
    return static_cast<int>(graph_.rows.size()) > 2 + 3 * graph_.message_columns / 2;
}

void LdpcCode::iterate()
{
    if (needs_exact_rule())
        layers_.refine();
    else
        layers_.iterate();
}

void LdpcCode::read_bits(Block block, uint8_t* bits) const
{
    const int Z = graph_.Z;
    for (int first = 0; first < block.k; first += Z) {
        int16_t beliefs[LdpcGraph::largest_lifting];
        layers_.read(first / Z, beliefs);
        std::transform(beliefs, beliefs + std::min(Z, block.k - first), bits + first,
                       [](int16_t belief) { return belief < 0; });
    }
}

void LdpcCode::read_extrinsic(Block block, const float* llrs, float* extrinsic)
{
    for (int column = 0; column < graph_.columns(); ++column)
        layers_.read(column, &beliefs_[ptrdiff_t{column} * graph_.Z]);
    // Only what the checks add is taken, so that no rounding or limit of the input leaks into it.
    for_each_run(block, [&](int place, int sent, int count) {
        for (int i = 0; i < count; ++i)
            extrinsic[sent + i] = static_cast<float>(inputs_[place + i] - beliefs_[place + i]) *
                                  (1 / LdpcLayers::steps_per_llr);
    });
    // What is extrinsic to one copy of a bit includes its other copies.
    const int distinct = distinct_bits(block);
    for (int sent = 0; distinct < block.n && sent < block.n; sent += distinct)
        for (int i = 0; i < std::min(distinct, block.n - sent); ++i)
            extrinsic[sent + i] += folded_[i] - BitSelection::limited(llrs[sent + i]);
}

} // namespace gr::otfs::kernel
