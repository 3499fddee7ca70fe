// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "coding/constellation.h"

namespace gr::otfs::bindings
{
namespace
{

int symbol_count(int bits_per_symbol, py::ssize_t values)
{
    constellation(bits_per_symbol); // refuses a bad count
    require(values % bits_per_symbol == 0, values, " bits do not fill symbols of ",
            bits_per_symbol);
    return values / bits_per_symbol;
}

array<gr_complex> map_array(int bits_per_symbol, const array<uint8_t>& bits)
{
    array<gr_complex> symbols(symbol_count(bits_per_symbol, bits.size()));
    map_bits(bits_per_symbol, bits.data(), symbols.size(), symbols.mutable_data());
    return symbols;
}

array<float> demap_array(int bits_per_symbol, const array<gr_complex>& symbols,
                         const array<float>& variance)
{
    constellation(bits_per_symbol); // refuses a bad count
    const py::ssize_t n = symbols.size();
    const bool shared = variance.size() == 1;
    const std::vector<float> repeated(shared ? n : 0, shared ? *variance.data() : 0);
    array<float> llrs(n * bits_per_symbol);
    demap(bits_per_symbol, symbols.data(),
          shared ? repeated.data() : sized(variance, n, "variance"), n, llrs.mutable_data());
    return llrs;
}

py::tuple soft_array(int bits_per_symbol, const array<float>& llrs)
{
    const int n = symbol_count(bits_per_symbol, llrs.size());
    array<gr_complex> mean(n);
    array<float> variance(n);
    soft_symbols(bits_per_symbol, llrs.data(), n, mean.mutable_data(), variance.mutable_data());
    return py::make_tuple(mean, variance);
}

const registration constellations([](py::module_&, py::module_& core) {
    core.def(
        "constellation", [](int bits) { return to_array(constellation(bits)); },
        "bits_per_symbol"_a, "The points by label, whose most significant bit is sent first.");
    core.def("map_bits", &map_array, "bits_per_symbol"_a, "bits"_a, "Symbols from zeros and ones.");
    core.def(
        "demap", &demap_array, "bits_per_symbol"_a, "symbols"_a, "variance"_a,
        "Flat LLRs, positive for 1. The complex noise variance is one value, or one a symbol.");
    core.def("soft_symbols", &soft_array, "bits_per_symbol"_a, "llrs"_a,
             "The (mean, variance) of each symbol, from its bits' LLRs.");
});

} // namespace
} // namespace gr::otfs::bindings
