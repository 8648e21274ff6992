// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/kernel/common.h>
#include <gnuradio/otfs/kernel/core/measurements.h>

#include <atomic>
#include <chrono>
#include <deque>
#include <map>
#include <mutex>

namespace gr::otfs {

class UnreadOutput;

/// The base of every block here. It queues outputs of any length and passes them on as buffer
/// space allows, so that no frame needs to fit a buffer. It also keeps the block's counters.
class OTFS_API queued_block : public gr::block
{
public:
    /// What the block has counted so far, by name. Any thread may ask.
    virtual std::map<std::string, uint64_t> counters();
    /// Whether its flowgraph has stopped, and no other has begun to start it.
    bool has_stopped() const { return has_stopped_; }

    /// unlock() empties GNU Radio's buffers, and calls this just before. The block keeps what was
    /// still unread in its own, and start() puts that back.
    bool check_topology(int ninputs, int noutputs) override;
    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    /// What is left of one input in this call.
    struct Input {
        const char* data;
        size_t item_size;
        size_t count;
        /// The index of the first item in its stream.
        uint64_t offset;

        /// Consumes items, and returns where they are.
        template <class T>
        const T* take(size_t items)
        {
            const char* first = data;
            data += items * item_size;
            count -= items;
            offset += items;
            return reinterpret_cast<const T*>(first);
        }
    };

    queued_block(const std::string& name, const io_signature::sptr& inputs,
                 const io_signature::sptr& outputs, const std::vector<std::string>& counter_names);

    /// Does one piece of work, with all output queues empty. Returns false if there was none. An
    /// exception is counted and logged, so a step must take its input before it can throw.
    virtual bool step(std::vector<Input>& inputs) = 0;

    /// For a block with an input for each antenna. A step then has as many items on each, and must
    /// take as many of each. The stream ends with the shortest.
    void read_antennas_in_step() { reads_in_step_ = true; }
    static kernel::PerAntenna<const gr_complex*> take_samples(std::vector<Input>& inputs,
                                                              size_t count);
    /// The items that follow those which this call has taken.
    uint64_t items_waiting() const;

    /// Called once, when the first input has ended and all of it has been taken.
    virtual void end_of_input() {}

    /// The input for which the block waits, or -1 if it can work without any.
    virtual int awaited_input() { return pacing_input(); }

    /// Makes room for items at the end of an output's queue.
    template <class T>
    T* emit(int port, size_t count)
    {
        return reinterpret_cast<T*>(grow(port, count * sizeof(T)));
    }

    /// Tags the item `skip` places after the last one that was emitted.
    void emit_tag(int port, const pmt::pmt_t& key, const pmt::pmt_t& value, uint64_t skip = 0);

    /// As emit_tag, for a tag from another block.
    void pass_tag(int port, const tag_t& tag, uint64_t skip);

    /// Passes on the output of a step in one piece, up to this length. A radio sends what it is
    /// given at once, and would run dry in a part of a burst.
    void keep_bursts_whole(size_t items);

    /// Before this class's start(): whether it is unlock() that starts the block, and not a new
    /// run. It throws outside a flowgraph.
    bool is_resumed() const;
    /// For the start() of a block that messages feed: unlock() makes GNU Radio forget that their
    /// sender is done.
    void remember_end_of_messages();
    void discard_output();
    /// Sends a message on the port "out". GNU Radio would also queue it for a block that is done,
    /// without a bound.
    void publish(const pmt::pmt_t& message);

    bool is_connected(int output_port) const;

    void count(const std::string& name, uint64_t increase = 1);
    void set_count(const std::string& name, uint64_t value);
    /// Counts a fault, and logs it unless the same kind was logged within the last second.
    /// stop() logs the total if any were left out.
    void report(const std::string& name, const std::string& message, uint64_t increase = 1);
    /// Logs a fault's total in the block's own words, in place of stop().
    void report_total(const std::string& name, const std::string& message);

private:
    struct Queue {
        std::vector<char> bytes;
        size_t filled = 0;
        size_t sent = 0;
        /// Their offsets count from the first item in `bytes`.
        std::deque<tag_t> tags;
    };

    struct Logged {
        std::chrono::steady_clock::time_point time;
        bool is_outdated;
    };

    char* grow(int port, size_t bytes);
    bool has_output() const;
    int pacing_input() const;
    bool input_has_ended() const;
    bool try_step();
    void drain(int port, void* out, int space);

    std::vector<Queue> queues_;
    std::vector<Input> inputs_;
    std::vector<int> produced_;
    std::vector<std::shared_ptr<UnreadOutput>> unread_;
    std::weak_ptr<block_detail> last_detail_;
    size_t burst_items_ = 0;
    bool reads_in_step_ = false;
    bool ended_ = false;
    std::atomic<bool> has_stopped_{false};
    std::mutex counters_mutex_;
    std::map<std::string, uint64_t> counters_;
    std::map<std::string, Logged> last_logged_;
};

} // namespace gr::otfs
