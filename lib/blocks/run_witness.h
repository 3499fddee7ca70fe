// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/io_signature.h>
#include <gnuradio/sync_block.h>

#include <atomic>

namespace gr::otfs
{

/*!
 * Tells code outside a flowgraph whether that runs, which no hierarchical block is told.
 * It is a source of zero bytes, a few a second, and keeps the flowgraph alive until `end`.
 *
 * A block in Python would not do: it hangs a program that drops or leaves a running flowgraph.
 */
class run_witness : public gr::sync_block
{
public:
    run_witness()
        : gr::sync_block("otfs_run_witness", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(char)))
    {
    }

    //! From the flowgraph's start until its stop, or until `end`.
    bool running() const { return m_running; }
    void end() { m_running = false; }

    bool start() override
    {
        m_running = true;
        return true;
    }

    bool stop() override
    {
        end();
        return true;
    }

    int work(int, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        // Boost's sleep, because stopping the flowgraph interrupts it.
        boost::this_thread::sleep(boost::posix_time::milliseconds(nap_ms));
        *static_cast<char*>(outputs[0]) = 0;
        return m_running ? 1 : WORK_DONE;
    }

private:
    static constexpr int nap_ms = 100; // too short for anyone to see a flowgraph end late
    std::atomic<bool> m_running = false;
};

} // namespace gr::otfs
