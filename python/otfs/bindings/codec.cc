// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "coding/frame_codec.h"
#include "coding/ldpc_decoder.h"

namespace gr::otfs::bindings
{
namespace
{

//! `bytes`, or any array of byte values.
array<uint8_t> byte_array(const py::object& data)
{
    if (!py::isinstance<py::bytes>(data))
        return data;
    const std::string bytes = py::bytes(data);
    return array<uint8_t>(bytes.size(), reinterpret_cast<const uint8_t*>(bytes.data()));
}

array<gr_complex> encode(frame_codec& codec, const py::object& frame)
{
    array<gr_complex> symbols(codec.data_symbols());
    codec.encode(sized(byte_array(frame), codec.frame_bytes(), "frame"), symbols.mutable_data());
    return symbols;
}

array<uint8_t> encode_bits(frame_codec& codec, const py::object& frame)
{
    array<uint8_t> bits(codec.coded_bits());
    codec.encode_bits(sized(byte_array(frame), codec.frame_bytes(), "frame"), bits.mutable_data());
    return bits;
}

decode_result decode(frame_codec& codec, const array<float>& llrs, int max_iterations, bool resume)
{
    return codec.decode(sized(llrs, codec.coded_bits(), "llrs"), max_iterations, nullptr, resume);
}

array<float> posterior(frame_codec& codec, const array<float>& llrs)
{
    array<float> result(codec.coded_bits());
    codec.posterior(sized(llrs, codec.coded_bits(), "llrs"), result.mutable_data());
    return result;
}

py::bytes decoded_frame(const frame_codec& codec)
{
    return {reinterpret_cast<const char*>(codec.frame()), size_t(codec.frame_bytes())};
}

void bind_codec(py::module_& core)
{
    py::class_<decode_result>(core, "decode_result")
        .def_readonly("crc_ok", &decode_result::crc_ok)
        .def_readonly("iterations", &decode_result::iterations)
        .def_readonly("unsatisfied_checks", &decode_result::unsatisfied_checks);
    py::class_<frame_codec>(core, "frame_codec", "A frame's bytes to symbols, and LLRs to bytes.")
        .def(py::init<int, mcs>(), "data_symbols"_a, "mcs"_a)
        .def_static("fits", &frame_codec::fits, "data_symbols"_a, "mcs"_a,
                    "Whether so many symbols hold the CRC and at least one byte.")
        .def_property_readonly("frame_bytes", &frame_codec::frame_bytes)
        .def_property_readonly("payload_bytes", &frame_codec::payload_bytes)
        .def_property_readonly("data_symbols", &frame_codec::data_symbols)
        .def_property_readonly("coded_bits", &frame_codec::coded_bits)
        .def_property_readonly("parity_checks", &frame_codec::parity_checks)
        .def("encode", &encode, "frame"_a, "The data symbols of frame_bytes bytes.")
        .def("encode_bits", &encode_bits, "frame"_a, "The bits that those symbols carry.")
        .def("decode", &decode, "llrs"_a, "max_iterations"_a = frame_codec::default_iterations,
             "resume"_a = false, "With resume, these are better LLRs of the last call's frame.")
        .def("posterior", &posterior, "llrs"_a, "The last decode's LLRs plus what the code adds.")
        .def("frame", &decoded_frame, "The last decode's bytes: a best guess if the CRC failed.");
}

array<uint8_t> encode_word(const ldpc_code& code, const array<uint8_t>& bits)
{
    array<uint8_t> word(code.length());
    std::copy_n(sized(bits, code.info_bits(), "bits"), code.info_bits(), word.mutable_data());
    code.encode(word.mutable_data());
    return word;
}

py::tuple decode_word(const ldpc_code& code, const array<float>& llrs, int max_iterations)
{
    std::vector<ldpc::soft_bit> soft(code.length());
    ldpc::quantize(sized(llrs, code.length(), "llrs"), code.length(), soft.data());
    ldpc_decoder decoder(code, code.info_bits());
    const auto outcome = decoder.decode(soft.data(), max_iterations, false);
    decoder.read(soft.data(), code.length());
    array<float> beliefs(code.length());
    std::transform(soft.begin(), soft.end(), beliefs.mutable_data(),
                   [](ldpc::soft_bit x) { return x / ldpc::soft_per_llr; });
    return py::make_tuple(beliefs, outcome.solved);
}

std::vector<std::array<int, 3>> edges(const ldpc_code& code)
{
    std::vector<std::array<int, 3>> list;
    for (int row = 0; row < static_cast<int>(code.rows().size()); row++)
        for (const auto [column, shift] : code.rows()[row])
            list.push_back({row, column, shift});
    return list;
}

const registration codec([](py::module_&, py::module_& core) {
    bind_codec(core);
    py::class_<ldpc_code>(core, "ldpc_code", "A bare 5G NR LDPC code, with nothing punctured.")
        .def(py::init<int, int, int>(), "base_graph"_a, "lifting_size"_a, "rows"_a = 0)
        .def_property_readonly("info_bits", &ldpc_code::info_bits)
        .def_property_readonly("length", &ldpc_code::length)
        .def("edges", &edges, "The (row, column, shift) of each circulant in H.")
        .def("encode", &encode_word, "bits"_a, "The codeword that starts with these bits.")
        .def("decode", &decode_word, "llrs"_a, "max_iterations"_a = frame_codec::default_iterations,
             "The posterior LLRs, and whether they are a codeword.");
});

} // namespace
} // namespace gr::otfs::bindings
