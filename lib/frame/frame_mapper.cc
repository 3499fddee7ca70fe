// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/frame_mapper.h"

#include <Eigen/Core>
#include <volk/volk.h>

#include <algorithm>

namespace gr::otfs
{

frame_mapper::frame_mapper(frame_format::sptr format)
    : d_format(std::move(format)),
      d_transform(d_format->spec().doppler_bins, d_format->spec().delay_bins),
      d_block_size(d_format->cells() / d_format->spec().blocks), d_slots(d_format->cells()),
      d_data_runs(runs_of(d_format->data_cells())), d_body_runs(runs_of(d_format->body_source()))
{
    const auto& window = d_format->spec().window;
    d_windowed = std::any_of(window.begin(), window.end(), [](float w) { return w != 1; });
}

std::vector<frame_mapper::run> frame_mapper::runs_of(const std::vector<int>& indices)
{
    std::vector<run> runs;
    for (size_t n = 0; n < indices.size(); n++) {
        const int before = n ? indices[n - 1] : 0;
        if (n == 0 || indices[n] != (before < 0 ? before : before + 1))
            runs.push_back({indices[n], 0});
        runs.back().length++;
    }
    return runs;
}

void frame_mapper::precode(gr_complex* block, bool inverse)
{
    const auto& s = d_format->spec();
    if (s.precoder.empty())
        return;
    using matrix = Eigen::Matrix<gr_complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    const Eigen::Map<const matrix> precoder(s.precoder.data(), s.doppler_bins, s.doppler_bins);
    Eigen::Map<matrix> grid(block, s.doppler_bins, s.delay_bins);
    const matrix applied = inverse ? matrix(precoder.adjoint()) : matrix(precoder);
    grid = applied * grid;
}

void frame_mapper::insert_pilots(const gr_complex* symbols, gr_complex* grids)
{
    const auto& s = d_format->spec();
    const int size = s.known.size();
    int next = 0;
    for (const auto [first, length] : d_data_runs) {
        std::fill(grids + next, grids + first, 0);
        // Not VOLK's kernel: its Orc version leaves the calling thread flushing subnormals to zero.
        std::transform(symbols, symbols + length, &s.data_amplitude[first], grids + first,
                       [](gr_complex symbol, float amplitude) { return symbol * amplitude; });
        symbols += length;
        next = first + length;
    }
    std::fill(grids + next, grids + size, 0);
    for (int first = 0; first < size; first += d_block_size)
        precode(grids + first);
    volk_32fc_x2_add_32fc(grids, grids, s.known.data(), size);
}

void frame_mapper::modulate(const gr_complex* grid, gr_complex* body)
{
    const auto& window = d_format->spec().window;
    for (int first = 0; first < d_format->cells(); first += d_block_size)
        d_transform.to_time(grid + first, &d_slots[first]);
    if (d_windowed)
        for (size_t first = 0; first < d_slots.size(); first += window.size())
            for (size_t row = 0; row < window.size(); row++)
                d_slots[first + row] *= window[row];
    for (const auto [first, length] : d_body_runs)
        body =
            first < 0 ? std::fill_n(body, length, 0) : std::copy_n(&d_slots[first], length, body);
}

void frame_mapper::demodulate(const gr_complex* body, gr_complex* grid)
{
    const auto& window = d_format->spec().window;
    auto* slot = d_slots.data();
    for (const int start : d_format->slot_starts())
        for (size_t row = 0; row < window.size(); row++)
            *slot++ = body[start + row] / window[row];
    for (int first = 0; first < d_format->cells(); first += d_block_size)
        d_transform.to_grid(&d_slots[first], grid + first);
}

} // namespace gr::otfs
