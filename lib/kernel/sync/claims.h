// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::otfs::kernel {

/// The stretches of the stream, in symbols, that belong to the bursts found lately.
class Claims
{
public:
    struct Span {
        int64_t first;
        int64_t end;
    };

    void add(Span span)
    {
        spans_.push_back(span);
        end_ = std::max(end_, span.end);
    }

    void forget_before(int64_t position)
    {
        const auto is_past = [position](const Span& span) { return span.end < position; };
        spans_.erase(std::remove_if(spans_.begin(), spans_.end(), is_past), spans_.end());
    }

    const std::vector<Span>& spans() const { return spans_; }
    /// Where the last of them ends.
    int64_t end() const { return end_; }

    bool cover(int64_t position, int margin = 0) const
    {
        return std::any_of(spans_.begin(), spans_.end(), [=](const Span& span) {
            return position >= span.first - margin && position < span.end + margin;
        });
    }

    bool have_an_edge_near(int64_t position, int margin) const
    {
        return std::any_of(spans_.begin(), spans_.end(), [=](const Span& span) {
            return std::min(std::abs(position - span.first), std::abs(position - span.end)) <=
                   margin;
        });
    }

private:
    std::vector<Span> spans_;
    int64_t end_ = 0;
};

} // namespace gr::otfs::kernel
