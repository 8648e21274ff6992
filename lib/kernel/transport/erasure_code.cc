// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/transport/erasure_code.h"

#include "kernel/core/integers.h"

#include <isa-l/erasure_code.h>

#include <algorithm>
#include <functional>

namespace gr::otfs::kernel {
namespace {

/// ISA-L takes every buffer as writable.
using Rows = std::vector<uint8_t*>;

constexpr uint32_t cauchy_symbols = 256;
constexpr size_t table_bytes = 32;
/// ISA-L works on shorter rows byte by byte.
constexpr int vector_bytes = 64;

std::vector<uint8_t> tables_for(std::vector<uint8_t> matrix, size_t inputs)
{
    std::vector<uint8_t> tables(table_bytes * matrix.size());
    ec_init_tables(static_cast<int>(inputs), static_cast<int>(matrix.size() / inputs),
                   matrix.data(), tables.data());
    return tables;
}

/// outputs = matrix * inputs, where each is `size` bytes long.
void multiply(std::vector<uint8_t> matrix, Rows inputs, Rows outputs, int size)
{
    if (size > 0 && !matrix.empty())
        ec_encode_data(size, static_cast<int>(inputs.size()), static_cast<int>(outputs.size()),
                       tables_for(std::move(matrix), inputs.size()).data(), inputs.data(),
                       outputs.data());
}

/// Gauss-Jordan elimination, after which the rows' first `unknowns` columns begin with an identity.
/// ISA-L's own inversion takes only square matrices, and uses no SIMD.
bool eliminate(Rows& rows, size_t unknowns, int width)
{
    std::vector<uint8_t> unscaled(width);
    for (size_t column = 0; column < unknowns; ++column) {
        const auto pivot = rows.begin() + static_cast<ptrdiff_t>(column);
        const auto found =
            std::find_if(pivot, rows.end(), [=](const uint8_t* row) { return row[column] != 0; });
        if (found == rows.end())
            return false;
        std::iter_swap(pivot, found);
        std::copy_n(*pivot, width, unscaled.begin());
        multiply({gf_inv(unscaled[column])}, {unscaled.data()}, {*pivot}, width);

        Rows others;
        std::vector<uint8_t> factors;
        for (uint8_t* row : rows)
            if (row != *pivot && row[column] != 0) {
                others.push_back(row);
                factors.push_back(row[column]);
            }
        if (!others.empty())
            ec_encode_data_update(width, 1, static_cast<int>(others.size()), 0,
                                  tables_for(std::move(factors), 1).data(), *pivot, others.data());
    }
    return true;
}

} // namespace

ErasureCode::ErasureCode(int k, int size) : k_(k), size_(size)
{
    require(k >= 1 && k <= max_sources, "a block has ", k, " symbols: use 1 to ", max_sources);
    require(size >= 0 && size <= 1 << 16, "a symbol has ", size, " bytes: use 0 to ", 1 << 16);
}

std::vector<uint8_t> ErasureCode::coefficients(uint32_t index) const
{
    std::vector<uint8_t> row(k_);
    SplitMix64 random(index);
    for (uint32_t j = 0; j < row.size(); ++j)
        row[j] = index < cauchy_symbols ? gf_inv(static_cast<uint8_t>(index ^ j))
                                        : static_cast<uint8_t>(1 + random.next() % 255);
    return row;
}

void ErasureCode::encode(const uint8_t* sources, uint32_t index, uint8_t* symbol) const
{
    if (index < static_cast<uint32_t>(k_)) {
        std::copy_n(sources + size_t{index} * size_, size_, symbol);
        return;
    }
    Rows inputs(k_);
    for (int j = 0; j < k_; ++j)
        inputs[j] = const_cast<uint8_t*>(sources) + j * size_;
    multiply(coefficients(index), std::move(inputs), {symbol}, size_);
}

bool ErasureCode::decode(const std::vector<Symbol>& symbols, uint8_t* sources) const
{
    std::vector<bool> is_known(k_);
    std::vector<Symbol> repairs;
    for (const Symbol& symbol : symbols) {
        if (symbol.index < static_cast<uint32_t>(k_)) {
            is_known[symbol.index] = true;
            std::copy_n(symbol.bytes, size_, sources + size_t{symbol.index} * size_);
        } else {
            repairs.push_back(symbol);
        }
    }
    Rows known;
    Rows missing;
    for (int j = 0; j < k_; ++j)
        (is_known[j] ? known : missing).push_back(sources + j * size_);
    if (missing.empty() || repairs.size() < missing.size())
        return missing.empty();

    // An equation is the coefficients of the missing sources, and then their weighted sum.
    const int width = rounded_up(static_cast<int>(missing.size()) + size_, vector_bytes);
    std::vector<uint8_t> system(repairs.size() * width);
    std::vector<uint8_t> of_known;
    Rows equations;
    Rows sums;
    for (const Symbol& repair : repairs) {
        uint8_t* next = equations.emplace_back(&system[equations.size() * width]);
        const std::vector<uint8_t> row = coefficients(repair.index);
        for (int j = 0; j < k_; ++j)
            (is_known[j] ? of_known.emplace_back() : *next++) = row[j];
        sums.push_back(next);
    }
    multiply(std::move(of_known), known, sums, size_);
    for (size_t i = 0; i < repairs.size(); ++i)
        std::transform(sums[i], sums[i] + size_, repairs[i].bytes, sums[i], std::bit_xor<>());

    if (!eliminate(equations, missing.size(), width))
        return false;
    for (size_t i = 0; i < missing.size(); ++i)
        std::copy_n(equations[i] + missing.size(), size_, missing[i]);
    return true;
}

} // namespace gr::otfs::kernel
