// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/coding/ldpc_layers.h"

#include "kernel/core/integers.h"

#include <algorithm>
#include <cstring>

namespace gr::otfs::kernel {
namespace {

constexpr int byte_step = LdpcLayers::byte_step;

/// Writes Z beliefs from the order of their bits into a column.
template <class Belief>
void write_column(const Belief* beliefs, int Z, const LdpcLayers::Column& column)
{
    auto* const stored = reinterpret_cast<Belief*>(column.beliefs);
    std::rotate_copy(beliefs, beliefs + column.rotation, beliefs + Z, stored);
    for (int i = 0; i < LdpcLayers::most_lanes; i += Z)
        std::copy_n(stored, std::min(Z, LdpcLayers::most_lanes - i), stored + Z + i);
}

void widen_bytes(const int8_t* bytes, ptrdiff_t count, int16_t* words)
{
    std::transform(bytes, bytes + count, words,
                   [](int8_t byte) { return static_cast<int16_t>(byte * byte_step); });
}

} // namespace

LdpcLayers::LdpcLayers(const LdpcGraph& graph)
    : Z(graph.Z), stride(rounded_up(Z, most_lanes)), rows(graph.rows), columns(graph.columns())
{
    // A row with two punctured bits is of no use until another row has told it of one of them.
    const auto priority = [](const LdpcGraph::Row& row) {
        const auto punctured = std::count_if(row.begin(), row.end(), [](LdpcGraph::Edge edge) {
            return edge.column < LdpcGraph::punctured_columns;
        });
        return std::pair(punctured, row.size());
    };
    std::stable_sort(rows.begin(), rows.end(),
                     [&](const auto& a, const auto& b) { return priority(a) < priority(b); });

    for (const LdpcGraph::Row& row : rows)
        edges += static_cast<ptrdiff_t>(row.size());
    const ptrdiff_t column_size = stride + most_lanes;
    messages = hwy::AllocateAligned<int16_t>(edges * stride);
    storage = hwy::AllocateAligned<int16_t>((columns.size() + largest_degree) * column_size);
    if (!messages || !storage)
        throw std::bad_alloc();
    ptrdiff_t used = 0;
    for (Column& column : columns)
        column = {&storage[used++ * column_size], 0};
    for (int16_t*& spare : spares)
        spare = &storage[used++ * column_size];

    const auto rotate = [&](const LdpcGraph::Row& row) {
        for (const LdpcGraph::Edge edge : row)
            columns[edge.column].rotation = edge.shift;
    };
    const auto add_places = [&](const LdpcGraph::Row& row, std::vector<uint16_t>& places) {
        for (int first = 0; first < Z; first += most_lanes)
            for (const auto [column, shift] : row)
                places.push_back((first + shift + Z - columns[column].rotation) % Z);
    };
    std::for_each(rows.begin(), rows.end(), rotate);
    for (const LdpcGraph::Row& row : rows)
        add_places(row, check_places);
    for (const LdpcGraph::Row& row : rows) {
        add_places(row, update_places);
        rotate(row);
    }
}

void LdpcLayers::start(const int16_t* inputs, bool in_bytes)
{
    has_bytes = in_bytes;
    for (const Column& column : columns) {
        if (has_bytes) {
            int8_t bytes[LdpcGraph::largest_lifting];
            round_to_bytes(inputs, Z, bytes);
            write_column(bytes, Z, column);
        } else {
            write_column(inputs, Z, column);
        }
        inputs += Z;
    }
    std::fill_n(messages.get(), edges * stride / (has_bytes ? 2 : 1), 0);
}

void LdpcLayers::widen(const int16_t* inputs)
{
    if (!has_bytes)
        return;
    for (size_t column = 0; column < columns.size(); ++column, inputs += Z) {
        int16_t beliefs[LdpcGraph::largest_lifting];
        int8_t bytes[LdpcGraph::largest_lifting];
        read(static_cast<int>(column), beliefs);
        round_to_bytes(inputs, Z, bytes);
        for (int i = 0; i < Z; ++i)
            beliefs[i] = static_cast<int16_t>(beliefs[i] + inputs[i] - bytes[i] * byte_step);
        write_column(beliefs, Z, columns[column]);
    }
    // From the end, since the words grow over the bytes.
    for (ptrdiff_t first = (edges - 1) * stride; first >= 0; first -= stride) {
        int8_t bytes[LdpcGraph::largest_lifting];
        std::memcpy(bytes, reinterpret_cast<const char*>(messages.get()) + first, stride);
        widen_bytes(bytes, stride, &messages[first]);
    }
    has_bytes = false;
}

void LdpcLayers::read(int column, int16_t* beliefs) const
{
    const auto [stored, rotation] = columns[column];
    if (has_bytes) {
        const auto* const bytes = reinterpret_cast<const int8_t*>(stored);
        widen_bytes(bytes + Z - rotation, rotation, beliefs);
        widen_bytes(bytes, Z - rotation, beliefs + rotation);
    } else {
        std::rotate_copy(stored, stored + Z - rotation, stored + Z, beliefs);
    }
}

} // namespace gr::otfs::kernel
