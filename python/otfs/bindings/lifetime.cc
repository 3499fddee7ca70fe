// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/keeper.h"
#include "blocks/run_witness.h"

namespace gr::otfs::bindings
{
namespace
{

void keep_alive(const basic_block_sptr& outer, const py::object& kept)
{
    const std::shared_ptr<py::object> owned(new py::object(kept), [](py::object* object) {
        const py::gil_scoped_acquire gil;
        delete object;
    });
    dynamic_cast<gr::hier_block2&>(*outer).connect(gnuradio::make_block_sptr<keeper>(owned));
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
