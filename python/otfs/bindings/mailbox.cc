// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/block.h>

#include <algorithm>
#include <cmath>
#include <mutex>

namespace gr::otfs::bindings
{
namespace
{

/*!
 * The input of a display. For each port it keeps the newest message and running sums, in the
 * publisher's thread. So nothing queues, no thread wakes, and the publisher never waits for Python.
 */
class mailbox : public gr::block
{
public:
    mailbox(const std::string& name, const std::vector<std::string>& ports,
            const std::vector<std::string>& keys)
        : gr::block(name, gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)),
          d_slots(ports.size(), slot(keys.size()))
    {
        for (const auto& key : keys)
            d_keys.push_back(pmt::intern(key));
        for (const auto& port : ports)
            message_port_register_in(d_ports.emplace_back(pmt::intern(port)));
    }

    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        const size_t index = position(d_ports, port);
        if (index == d_ports.size())
            return gr::block::post(port, message);
        const std::lock_guard lock(d_mutex);
        slot& into = d_slots[index];
        into.messages++;
        if (pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message))) {
            into.bytes += pmt::length(pmt::cdr(message));
            message = pmt::car(message);
        }
        into.newest = message;
        for (; pmt::is_pair(message); message = pmt::cdr(message))
            add(into, pmt::car(message));
    }

    py::tuple take(const std::string& port)
    {
        const size_t index = position(d_ports, pmt::intern(port));
        require(index < d_ports.size(), "there is no port ", port);
        slot taken(d_keys.size());
        {
            const std::lock_guard lock(d_mutex);
            std::swap(taken, d_slots[index]);
        }
        py::dict numbers;
        for (size_t key = 0; key < d_keys.size(); key++)
            if (const auto& n = taken.numbers[key]; n.count)
                numbers[pmt::symbol_to_string(d_keys[key]).c_str()] =
                    py::make_tuple(n.count, n.sum, n.first, n.last);
        return py::make_tuple(taken.messages, taken.bytes, taken.newest, numbers);
    }

private:
    struct series {
        uint64_t count = 0;
        double sum = 0, first = 0, last = 0;
    };
    struct slot {
        explicit slot(size_t keys) : numbers(keys) {}
        uint64_t messages = 0, bytes = 0;
        pmt::pmt_t newest = pmt::PMT_NIL;
        std::vector<series> numbers;
    };

    static size_t position(const std::vector<pmt::pmt_t>& symbols, const pmt::pmt_t& symbol)
    {
        return std::find(symbols.begin(), symbols.end(), symbol) - symbols.begin();
    }

    static double number(const pmt::pmt_t& value)
    {
        if (pmt::is_bool(value))
            return pmt::to_bool(value);
        if (pmt::is_uint64(value))
            return pmt::to_uint64(value);
        return pmt::is_integer(value) || pmt::is_real(value) ? pmt::to_double(value) : NAN;
    }

    void add(slot& into, const pmt::pmt_t& entry) const
    {
        const size_t key = pmt::is_pair(entry) ? position(d_keys, pmt::car(entry)) : d_keys.size();
        const double value = key < d_keys.size() ? number(pmt::cdr(entry)) : NAN;
        if (!std::isfinite(value))
            return;
        series& numbers = into.numbers[key];
        if (numbers.count++ == 0)
            numbers.first = value;
        numbers.sum += value;
        numbers.last = value;
    }

    std::vector<pmt::pmt_t> d_ports, d_keys;
    std::vector<slot> d_slots;
    std::mutex d_mutex; // guards the slots
};

const registration mailbox_block([](py::module_&, py::module_& core) {
    using names = const std::vector<std::string>&;
    py::class_<mailbox, gr::block, gr::basic_block, std::shared_ptr<mailbox>>(
        core, "mailbox", "Keeps each port's newest dictionary, and sums of the numbers under keys.")
        .def(py::init<const std::string&, names, names>(), "name"_a, "ports"_a, "keys"_a)
        .def("take", &mailbox::take, "port"_a,
             "Since the last call: messages, bytes in PDUs, the newest dictionary, and\n"
             "{key: (count, sum, first, last)} of the finite numbers.");
});

} // namespace
} // namespace gr::otfs::bindings
