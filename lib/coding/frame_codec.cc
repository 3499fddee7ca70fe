// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/frame_codec.h"

#include "coding/checksum.h"
#include "coding/code_layout.h"
#include "coding/constellation.h"
#include "coding/ldpc_decoder.h"
#include "common/require.h"
#include "math/gold_sequence.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::otfs
{
namespace
{

using ldpc::soft_bit;

constexpr uint32_t scrambler_seed = 0x4F544653;
constexpr int max_symbols = 1 << 20;
constexpr float certain_llr = 100;

// These two move eight bits with one multiplication, on a little-endian machine.
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
constexpr uint64_t bit_spreader = 0x8040201008040201;

void unpack(const uint8_t* bytes, int count, uint8_t* bits)
{
    for (int i = 0; i < count; i++) {
        const uint64_t eight = bytes[i] * bit_spreader >> 7 & 0x0101010101010101;
        std::memcpy(bits + 8 * i, &eight, 8);
    }
}

void pack(const uint8_t* bits, int count, uint8_t* bytes)
{
    for (int i = 0; i < count; i++) {
        uint64_t eight;
        std::memcpy(&eight, bits + 8 * i, 8);
        bytes[i] = eight * bit_spreader >> 56;
    }
}

void append_bits(const uint8_t* __restrict bits, int count, uint8_t* __restrict labels)
{
    for (int i = 0; i < count; i++)
        labels[i] = 2 * labels[i] + bits[i];
}

template <typename T>
void gather(const T* from, const int* sources, int count, T* to)
{
#pragma GCC unroll 8
    for (int i = 0; i < count; i++)
        to[i] = from[sources[i]];
}

} // namespace

struct frame_codec::state {
    state(int data_symbols, mcs scheme)
        : symbols(data_symbols), scheme(scheme), layout(data_symbols, scheme),
          scrambler(code_layout::capacity_bytes(symbols, scheme)), sent(scrambler.size()),
          decoded(scrambler.size()), bits(layout.sources.size()),
          words(layout.segments.size() * layout.word_length)
    {
        pack(gold_bits(scrambler_seed, 8 * scrambler.size()).data(), scrambler.size(),
             scrambler.data());
    }

    void scramble(std::vector<uint8_t>& bytes) const
    {
        std::transform(bytes.begin(), bytes.end(), scrambler.begin(), bytes.begin(),
                       std::bit_xor<uint8_t>());
    }

    void encode_words(const uint8_t* frame);
    void prepare_decoders();
    void deinterleave(const float* llr);
    decode_result decode_blocks(int max_iterations, bool resume);
    void add_extrinsic(const float* llr, float* posterior);

    const int symbols;
    const mcs scheme;
    const code_layout layout;
    std::vector<uint8_t> scrambler, sent, decoded; // with the CRC
    std::vector<uint8_t> bits, words;              // a bit to a byte: as sent, and by code block
    std::vector<soft_bit> quantized, soft_words;   // in the same two orders
    std::vector<ldpc_decoder> decoders;
    std::vector<bool> solved;
    bool crc_ok = false;
};

//! A transmitter never pays for these.
void frame_codec::state::prepare_decoders()
{
    for (const auto& segment : layout.segments)
        decoders.emplace_back(*layout.code, 8 * segment.bytes);
    solved.resize(decoders.size());
    quantized.resize(bits.size());
    soft_words.resize(words.size());
}

void frame_codec::state::deinterleave(const float* llr)
{
    ldpc::quantize(llr, quantized.size(), quantized.data());
    std::fill(soft_words.begin(), soft_words.end(), 0);
#pragma GCC unroll 8
    for (size_t i = 0; i < quantized.size(); i++)
        soft_words[layout.sources[i]] += quantized[i];
}

decode_result frame_codec::state::decode_blocks(int max_iterations, bool resume)
{
    decode_result result;
    for (size_t block = 0; block < decoders.size(); block++) {
        const auto [first_byte, bytes] = layout.segments[block];
        soft_bit* word = &soft_words[block * layout.word_length];
        if (!resume || !solved[block]) {
            std::fill(word + 8 * bytes, word + layout.code->info_bits(), ldpc::known_zero);
            const auto outcome = decoders[block].decode(word, max_iterations, resume);
            solved[block] = outcome.solved;
            result.iterations = std::max(result.iterations, outcome.iterations);
            result.unsatisfied_checks += outcome.unsatisfied_checks;
        }
        decoders[block].read(word, 8 * bytes);
        std::transform(word, word + 8 * bytes, bits.begin(), [](soft_bit x) { return x < 0; });
        pack(bits.data(), bytes, &decoded[first_byte]);
    }
    return result;
}

void frame_codec::state::add_extrinsic(const float* llr, float* posterior)
{
    for (size_t block = 0; block < decoders.size(); block++)
        decoders[block].read(&soft_words[block * layout.word_length], layout.word_length);
    // The sum is taken in floats, so an LLR beyond the decoder's range keeps its full size.
    constexpr int chunk = 512;
    soft_bit beliefs[chunk];
    const int count = quantized.size();
    for (int first = 0; first < count; first += chunk) {
        const int size = std::min(chunk, count - first);
        gather(soft_words.data(), &layout.sources[first], size, beliefs);
        for (int i = 0; i < size; i++)
            posterior[first + i] =
                llr[first + i] + (beliefs[i] - quantized[first + i]) * (1 / ldpc::soft_per_llr);
    }
}

bool frame_codec::fits(int data_symbols, mcs scheme)
{
    return data_symbols > 0 && data_symbols <= max_symbols &&
           code_layout::capacity_bytes(data_symbols, scheme) > crc_bytes;
}

frame_codec::frame_codec(int data_symbols, mcs scheme)
{
    require(data_symbols <= max_symbols, "a frame has at most ", max_symbols, " data symbols, not ",
            data_symbols);
    require(fits(data_symbols, scheme), data_symbols, " data symbols at ", scheme.name(),
            " leave no room beside the CRC; use a larger frame or a higher MCS");
    d_state = std::make_unique<state>(data_symbols, scheme);
}

frame_codec::~frame_codec() = default;

int frame_codec::frame_bytes() const { return d_state->scrambler.size() - crc_bytes; }
int frame_codec::data_symbols() const { return d_state->symbols; }
int frame_codec::coded_bits() const { return d_state->bits.size(); }
const uint8_t* frame_codec::frame() const { return d_state->decoded.data(); }

int frame_codec::payload_bytes() const
{
    return code_layout::payload_bytes(d_state->symbols, d_state->scheme);
}

int frame_codec::parity_checks() const
{
    const auto& layout = d_state->layout;
    return layout.code ? layout.segments.size() * (layout.word_length - layout.code->info_bits())
                       : 0;
}

void frame_codec::state::encode_words(const uint8_t* frame)
{
    const int size = sent.size() - crc_bytes;
    std::copy_n(frame, size, sent.begin());
    append_crc(sent.data(), size);
    scramble(sent);
    uint8_t* word = words.data();
    for (const auto [first_byte, bytes] : layout.segments) {
        unpack(&sent[first_byte], bytes, word);
        if (layout.code)
            layout.code->encode(word);
        word += layout.word_length;
    }
}

void frame_codec::encode_bits(const uint8_t* frame, uint8_t* bits)
{
    auto& s = *d_state;
    s.encode_words(frame);
    gather(s.words.data(), s.layout.sources.data(), coded_bits(), bits);
}

void frame_codec::encode(const uint8_t* frame, gr_complex* symbols)
{
    auto& s = *d_state;
    s.encode_words(frame);
    if (!s.layout.code)
        return map_bits(s.scheme.bits_per_symbol(), s.words.data(), s.symbols, symbols);
    uint8_t* labels = s.bits.data();
    std::fill_n(labels, s.symbols, 0);
    for (const auto [first_label, first_source, length] : s.layout.runs)
        append_bits(&s.words[first_source], length, labels + first_label);
    const gr_complex* points = constellation(s.scheme.bits_per_symbol()).data();
#pragma GCC unroll 4
    for (const int label : s.layout.label_of_symbol)
        *symbols++ = points[labels[label]];
}

decode_result frame_codec::decode(const float* llr, int max_iterations, float* posterior_llr,
                                  bool resume)
{
    auto& s = *d_state;
    decode_result result;
    if (s.layout.code) {
        if (s.decoders.empty())
            s.prepare_decoders();
        s.deinterleave(llr);
        result = s.decode_blocks(max_iterations, resume);
    } else {
        std::transform(llr, llr + coded_bits(), s.bits.begin(), [](float x) { return x > 0; });
        pack(s.bits.data(), s.decoded.size(), s.decoded.data());
    }
    s.scramble(s.decoded);
    result.crc_ok = s.crc_ok = crc_follows(s.decoded.data(), frame_bytes());
    // Some block then holds a wrong codeword, and must not be skipped when better LLRs come.
    if (!s.crc_ok && std::count(s.solved.begin(), s.solved.end(), false) == 0)
        s.solved.assign(s.solved.size(), false);
    if (posterior_llr)
        posterior(llr, posterior_llr);
    return result;
}

void frame_codec::posterior(const float* llr, float* posterior_llr)
{
    auto& s = *d_state;
    if (s.crc_ok) {
        encode_bits(frame(), s.bits.data());
        std::transform(s.bits.begin(), s.bits.end(), llr, posterior_llr, [](uint8_t bit, float x) {
            return (2 * bit - 1) * (std::abs(x) + certain_llr);
        });
    } else if (!s.decoders.empty()) {
        s.add_extrinsic(llr, posterior_llr);
    } else {
        std::memmove(posterior_llr, llr, coded_bits() * sizeof(float));
    }
}

frame_codec* codec_cache::find(mcs scheme)
{
    constexpr size_t capacity = 4;
    auto entry = std::find_if(d_recent.begin(), d_recent.end(),
                              [&](const auto& known) { return known.first == scheme.index(); });
    if (entry == d_recent.end()) {
        if (!frame_codec::fits(d_data_symbols, scheme))
            return nullptr;
        if (d_recent.size() == capacity)
            d_recent.pop_back();
        d_recent.emplace_back(scheme.index(),
                              std::make_unique<frame_codec>(d_data_symbols, scheme));
        entry = d_recent.end() - 1;
    }
    std::rotate(d_recent.begin(), entry, entry + 1);
    return d_recent.front().second.get();
}

} // namespace gr::otfs
