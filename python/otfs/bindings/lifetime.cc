// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/hier_block2.h>

#include "blocks/run_witness.h"

namespace gr::otfs::bindings
{
namespace
{

//! An empty hierarchical block that owns a Python object.
class keeper : public gr::hier_block2
{
public:
    explicit keeper(py::object kept)
        : gr::hier_block2("otfs_keeper", gr::io_signature::make(0, 0, 0),
                          gr::io_signature::make(0, 0, 0)),
          m_kept(std::move(kept))
    {
    }

    ~keeper() override
    {
        const py::gil_scoped_acquire gil;
        m_kept = py::object();
    }

private:
    py::object m_kept;
};

void keep_alive(const basic_block_sptr& outer, py::object kept)
{
    dynamic_cast<gr::hier_block2&>(*outer).connect(
        gnuradio::make_block_sptr<keeper>(std::move(kept)));
}

const registration lifetime([](py::module_&, py::module_& core) {
    core.def("keep_alive", &keep_alive, "outer"_a.none(false), "kept"_a,
             "Have the hierarchical block `outer` own `kept`, which must not refer back to it.\n"
             "A flowgraph owns only the C++ half of a block, and fails when the other is freed.");
    py::class_<run_witness, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<run_witness>>(core, "run_witness", "See radios/watchdog.py.")
        .def(py::init([] { return gnuradio::make_block_sptr<run_witness>(); }))
        .def("running", &run_witness::running)
        .def("end", &run_witness::end);
});

} // namespace
} // namespace gr::otfs::bindings
