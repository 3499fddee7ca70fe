// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_block.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace gr::otfs
{

const pmt::pmt_t& frame_len_key()
{
    static const pmt::pmt_t key = pmt::intern("frame_len");
    return key;
}

const pmt::pmt_t& frame_info_key()
{
    static const pmt::pmt_t key = pmt::intern("frame_info");
    return key;
}

frame_block::frame_block(int min_length, int max_length, int untagged_length)
    : d_min_length(min_length), d_max_length(max_length),
      d_untagged_length(min_length == max_length ? min_length : untagged_length)
{
    set_tag_propagation_policy(TPP_DONT);
}

bool frame_block::start()
{
    d_frame = {};
    d_stray = false;
    d_filled = d_skip = 0;
    d_queues.assign(connected_outputs(*this), {});
    for (size_t port = 0; port < d_queues.size(); port++)
        d_queues[port].queued = nitems_written(port);
    return buffered_block::start();
}

bool frame_block::has_queued() const
{
    return std::any_of(d_queues.begin(), d_queues.end(),
                       [](const queue& q) { return q.begin != q.end; });
}

void frame_block::forecast(int, gr_vector_int& required)
{
    // Asking for nothing keeps the block alive, after its input ends, until all is sent.
    std::fill(required.begin(), required.end(), has_queued() || busy() ? 0 : 1);
}

void* frame_block::reserve(int port, int length, const pmt::pmt_t& info)
{
    auto& q = d_queues.at(port);
    if (q.begin == q.end)
        q.begin = q.end = 0;
    const size_t first = q.end;
    q.end += size_t(length) * output_signature()->sizeof_stream_item(port);
    if (q.bytes.size() < q.end)
        q.bytes.resize(q.end);
    q.frame_start = q.queued;
    q.queued += length;
    emit_tag(port, 0, frame_len_key(), pmt::from_long(length));
    emit_tag(port, 0, frame_info_key(), info);
    return q.bytes.data() + first;
}

void frame_block::emit_tag(int port, int index, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    gr::tag_t tag;
    tag.offset = d_queues[port].frame_start + index;
    tag.key = key;
    tag.value = value;
    d_queues[port].tags.push_back(std::move(tag));
}

bool frame_block::drain(int noutput_items, gr_vector_void_star& outputs)
{
    for (size_t port = 0; port < d_queues.size(); port++) {
        auto& q = d_queues[port];
        const size_t size = output_signature()->sizeof_stream_item(port);
        const size_t count = std::min<size_t>(noutput_items - q.written, (q.end - q.begin) / size);
        std::copy_n(q.bytes.data() + q.begin, count * size,
                    static_cast<char*>(outputs[port]) + q.written * size);
        q.begin += count * size;
        q.written += count;
        for (; !q.tags.empty() && q.tags[0].offset < nitems_written(port) + q.written;
             q.tags.pop_front())
            add_item_tag(port, q.tags[0]);
    }
    return !has_queued();
}

int frame_block::finish_work()
{
    for (size_t port = 0; port < d_queues.size(); port++)
        produce(port, std::exchange(d_queues[port].written, 0));
    return d_queues.empty() ? 0 : WORK_CALLED_PRODUCE;
}

void frame_block::drop_frame(const std::string& why)
{
    const uint64_t count = ++d_malformed;
    if ((count & (count - 1)) == 0) // a flood must not fill the log
        d_logger->warn("dropped a frame ({} so far): {}", count, why);
    d_frame.length = d_filled = 0;
}

void frame_block::begin_frame(int length, const pmt::pmt_t& info)
{
    if (d_frame.length)
        drop_frame("the next one began before it ended");
    d_skip = 0;
    d_stray = false;
    if (length < std::max(d_min_length, 1) || length > d_max_length) {
        drop_frame(fmt::format("its length is {} and this block takes {} to {}; give every block "
                               "the same format",
                               length, d_min_length, d_max_length));
        d_skip = std::max(length, 1);
        return;
    }
    d_frame.length = length;
    d_frame.info = pmt::is_dict(info) ? info : pmt::make_dict();
}

//! Take up to `available` items that hold no further tag. Returns how many were used.
int frame_block::gather(const gr_vector_const_void_star& inputs, int first, int available)
{
    if (d_skip) {
        const int count = std::min(d_skip, available);
        d_skip -= count;
        return count;
    }
    if (!d_frame.length) {
        if (!d_untagged_length) {
            if (!std::exchange(d_stray, true))
                drop_frame("it has no frame_len tag");
            return available;
        }
        begin_frame(d_untagged_length, pmt::make_dict());
    }
    const int count = std::min(d_frame.length - d_filled, available);
    d_frame.ports.resize(inputs.size());
    d_partial.resize(inputs.size());
    for (size_t port = 0; port < inputs.size(); port++) {
        const size_t size = input_signature()->sizeof_stream_item(port);
        const char* from = static_cast<const char*>(inputs[port]) + first * size;
        d_frame.ports[port] = from;
        if (count == d_frame.length)
            continue;
        d_partial[port].resize(d_frame.length * size);
        std::memcpy(d_partial[port].data() + d_filled * size, from, count * size);
        d_frame.ports[port] = d_partial[port].data();
    }
    d_filled += count;
    if (d_filled == d_frame.length) {
        process(d_frame);
        d_frame.length = d_filled = 0;
    }
    return count;
}

int frame_block::general_work(int noutput_items, gr_vector_int& ninput_items,
                              gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
    const uint64_t origin = nitems_read(0);
    get_tags_in_window(d_tags, 0, 0, available);
    std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
    auto tag = d_tags.begin();
    int used = 0;
    while (drain(noutput_items, outputs) && used < available) {
        pmt::pmt_t length, info = pmt::PMT_NIL;
        for (; tag != d_tags.end() && tag->offset <= origin + used; ++tag) {
            if (tag->key == frame_len_key() && pmt::is_integer(tag->value))
                length = tag->value;
            if (tag->key == frame_info_key())
                info = tag->value;
        }
        if (length)
            begin_frame(std::clamp<long>(pmt::to_long(length), 0, 1L << 30), info);
        const int end = tag == d_tags.end() ? available : tag->offset - origin;
        used += gather(inputs, used, end - used);
    }
    if (available == 0 && !has_queued() && busy()) {
        collect();
        drain(noutput_items, outputs);
    }
    consume_each(used);
    return finish_work();
}

} // namespace gr::otfs
