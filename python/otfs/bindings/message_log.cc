// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/dictionary.h"

#include <gnuradio/block.h>

#include "coding/mcs.h"

#include <cmath>

namespace gr::otfs::bindings
{
namespace
{

/*!
 * Gathers dictionaries or PDUs for Python to take in batches. It works in the publisher's thread:
 * no thread wakes for each message, none is lost when the flowgraph ends, and a slow reader holds
 * the publisher back where a message queue would grow.
 */
class message_log : public gr::block
{
public:
    message_log(const std::vector<std::string>& keys, size_t max_bytes)
        : gr::block("otfs_message_log", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)),
          d_max_bytes(max_bytes)
    {
        require(!keys.empty(), "a message log needs a key");
        for (const auto& key : keys)
            d_keys.push_back(pmt::intern(key));
        message_port_register_in(d_port);
    }

    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port != d_port)
            return gr::block::post(port, message);
        gr::thread::scoped_lock lock(d_mutex);
        while (d_payloads.size() + d_rows.size() * sizeof(double) > d_max_bytes)
            d_changed.wait(lock);
        if (pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message))) {
            size_t size;
            const auto* bytes = pmt::u8vector_elements(pmt::cdr(message), size);
            d_payloads.append(reinterpret_cast<const char*>(bytes), size);
            message = pmt::car(message);
        }
        const auto row = d_rows.insert(d_rows.end(), d_keys.size(), NAN);
        for_each_entry(message, [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
            if (const auto found = std::find(d_keys.begin(), d_keys.end(), key);
                found != d_keys.end())
                row[found - d_keys.begin()] = number(value);
        });
        d_changed.notify_all();
    }

    py::tuple take(double wait_s)
    {
        std::vector<double> rows;
        std::string payloads;
        {
            const py::gil_scoped_release unlocked;
            gr::thread::scoped_lock lock(d_mutex);
            if (d_rows.empty() && wait_s > 0)
                d_changed.timed_wait(lock, boost::posix_time::microseconds(long(wait_s * 1e6)));
            rows.swap(d_rows);
            payloads.swap(d_payloads);
            d_changed.notify_all();
        }
        const py::ssize_t columns = d_keys.size();
        return py::make_tuple(to_array(rows, {py::ssize_t(rows.size()) / columns, columns}),
                              py::bytes(payloads));
    }

private:
    static double number(const pmt::pmt_t& value)
    {
        if (pmt::is_bool(value))
            return pmt::to_bool(value);
        if (pmt::is_uint64(value))
            return pmt::to_uint64(value);
        if (pmt::is_symbol(value))
            return mcs::parse(pmt::symbol_to_string(value)).index();
        return pmt::is_integer(value) || pmt::is_real(value) ? pmt::to_double(value) : NAN;
    }

    const pmt::pmt_t d_port = pmt::intern("in");
    const size_t d_max_bytes;
    std::vector<pmt::pmt_t> d_keys;
    std::vector<double> d_rows;
    std::string d_payloads;
    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_changed;
};

const registration log([](py::module_&, py::module_& core) {
    py::class_<message_log, gr::block, gr::basic_block, std::shared_ptr<message_log>>(
        core, "message_log",
        "Gathers the dictionaries or PDUs that reach `in`. Past max_bytes their sender waits.")
        .def(py::init<const std::vector<std::string>&, size_t>(), "keys"_a, "max_bytes"_a = 1 << 23)
        .def(
            "take", &message_log::take, "wait_s"_a = 0.0,
            "The values [message, key] and the joined payloads, waiting up to wait_s for a first.\n"
            "An absent key gives NaN, and the name of an MCS its index.");
});

} // namespace
} // namespace gr::otfs::bindings
