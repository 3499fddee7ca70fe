// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// All that relies on how GNU Radio 3.10's scheduler works, beyond what its block API promises. Each
// piece says why the API does not suffice, and tests/blocks/test_scheduler.py holds it to account.

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/hier_block2.h>

namespace gr::otfs
{

/*!
 * \brief A block whose buffers have the sizes that it asks for, in every run.
 *
 * A derived block that overrides check_topology() or start() must call these too.
 */
class buffered_block : virtual public gr::block
{
public:
    bool check_topology(int ninputs, int noutputs) override;
    bool start() override;

protected:
    /*!
     * Ask for at least this many items of buffer ahead of each input.
     *
     * A buffer belongs to the block that writes it, and GNU Radio gives its reader one way to
     * enlarge it: it holds twice the reader's decimation. So the block poses as a decimator while
     * buffers are allocated, from check_topology() to start(), and has its true rate otherwise.
     */
    void request_input_buffer(int items) { d_input_items = items; }

private:
    int d_input_items = 0;
    double d_true_rate = 0; // while the block poses
};

/*!
 * \brief A block that takes its messages in the publisher's thread.
 *
 * GNU Radio's queues have no bound, cannot hold a publisher back, and drop what waits in them when
 * the flowgraph stops. The only way past them is to override post(), which fills them.
 */
class direct_message_sink : public gr::block
{
public:
    void post(pmt::pmt_t port, pmt::pmt_t message) final;

protected:
    direct_message_sink(const std::string& name, const std::vector<std::string>& ports);

    //! `port` counts in the constructor's list. Several publishers may call this at once.
    virtual void receive(size_t port, const pmt::pmt_t& message) = 0;

private:
    std::vector<pmt::pmt_t> d_ports;
};

/*!
 * Whether an input has ended and all of it is consumed. A block that then forecasts a need of zero
 * items is called again, and can send what it still holds.
 *
 * GNU Radio tells a block of the end only by stop(), when it can no longer send. So this reads the
 * buffer's own state, under the lock that the scheduler takes for the same purpose.
 */
bool input_ended(const gr::block& block);

//! How many of a running block's outputs are connected.
int connected_outputs(const gr::block& block);

/*!
 * Make a message port of `inner` one of `outer` too, under the same name.
 *
 * With a plain msg_connect() the outer block would keep a shared pointer to itself. It and its
 * buffers would never be freed, and about 100 flowgraphs would use up the system's shared memory.
 */
void expose_input(gr::hier_block2& outer, const basic_block_sptr& inner, const std::string& port);
void expose_output(gr::hier_block2& outer, const basic_block_sptr& inner, const std::string& port);

} // namespace gr::otfs
