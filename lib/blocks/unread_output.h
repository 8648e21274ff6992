// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/buffer.h>

#include <map>
#include <vector>

namespace gr::otfs {

/// What a buffer holds that some reader still lacks, kept while unlock() empties the buffer.
/// Both steps need the flowgraph's threads to be at rest.
class UnreadOutput
{
public:
    /// Takes it out of the buffer.
    explicit UnreadOutput(gr::buffer& buffer);

    /// Each reader then goes on where it was. A new one, and one whose tags the scheduler passes
    /// on, goes on where the slowest was.
    void restore(gr::buffer& buffer) const;

private:
    /// A new reader may get the address of one that is gone, but not that of its block too.
    using Identity = std::pair<const buffer_reader*, const gr::block*>;
    static Identity identity_of(const buffer_reader& reader);

    std::vector<char> bytes_;
    /// Offsets and places count from the first item in `bytes_`.
    std::vector<tag_t> tags_;
    std::map<Identity, uint64_t> places_;
};

} // namespace gr::otfs
