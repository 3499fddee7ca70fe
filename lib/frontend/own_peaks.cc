// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/own_peaks.h"

#include "frame/known_signal.h"
#include "frame/preamble.h"
#include "frontend/hann.h"

#include <volk/volk_alloc.hh>

#include <algorithm>
#include <numeric>

namespace gr::otfs
{
namespace
{

//! One antenna's frame, symbol by symbol: what is known, and the variance that the data adds.
struct expected_frame {
    expected_frame(const frame_format::sptr& format, int antenna)
        : known(preamble(*format, mcs(0), antenna)), variance(known.size())
    {
        const auto body = known_body(format, antenna);
        known.insert(known.end(), body.begin(), body.end());
        const auto& spec = format->spec();
        const int rows = spec.delay_bins, block_cells = rows * spec.doppler_bins;
        std::vector<float> row_power(spec.blocks * rows);
        for (int cell = 0; cell < format->cells(); cell++) {
            const float amplitude =
                spec.data_amplitude[antenna * format->cells() + cell] * spec.window[cell % rows];
            row_power[cell / block_cells * rows + cell % rows] +=
                amplitude * amplitude / spec.doppler_bins;
        }
        for (const int cell : format->body_source())
            variance.push_back(cell < 0 ? 0 : row_power[cell / block_cells * rows + cell % rows]);
    }

    std::vector<gr_complex> known;
    std::vector<float> variance;
};

//! The expected power in each bin, for each window of a frame that repeats.
std::vector<std::vector<float>> spectrogram(const expected_frame& frame, int bins)
{
    const doppler_transform transform(bins, 1);
    volk::vector<gr_complex> windowed(bins), spectrum(bins);
    std::vector<std::vector<float>> power;
    for (size_t first = 0; first < frame.known.size(); first += bins / 2) {
        float data = 0;
        for (int n = 0; n < bins; n++) {
            const size_t symbol = (first + n) % frame.known.size();
            const float weight = hann(n, bins);
            windowed[n] = frame.known[symbol] * weight;
            data += frame.variance[symbol] * weight * weight / bins;
        }
        transform.to_grid(windowed.data(), spectrum.data());
        auto& row = power.emplace_back();
        for (const gr_complex value : spectrum)
            row.push_back(std::norm(value) + data);
    }
    return power;
}

//! The highest mean of `count` values in a row, around a circle.
float highest_mean(const std::vector<float>& values, int count)
{
    double sum = 0, highest = 0;
    for (size_t i = 0; i < values.size() + count; i++) {
        sum +=
            values[i % values.size()] - (int(i) < count ? 0 : values[(i - count) % values.size()]);
        highest = std::max(highest, sum);
    }
    return highest / count;
}

float peak_of_mean(const std::vector<std::vector<float>>& power, size_t first, size_t windows)
{
    std::vector<float> sum(power[0].size());
    for (size_t window = first; window < first + windows; window++)
        std::transform(sum.begin(), sum.end(), power[window % power.size()].begin(), sum.begin(),
                       std::plus<>());
    return highest_mean(sum, 3) * sum.size() / std::accumulate(sum.begin(), sum.end(), 1e-30f);
}

} // namespace

own_spectral_peaks::own_spectral_peaks(const frame_format::sptr& format, int window_symbols)
{
    for (int antenna = 0; antenna < format->spec().tx_antennas; antenna++) {
        const auto power = spectrogram(expected_frame(format, antenna), window_symbols);
        for (size_t first = 0; first < power.size(); first++)
            passing = std::max(passing, peak_of_mean(power, first, 3));
        lasting = std::max(lasting, peak_of_mean(power, 0, power.size()));
    }
}

own_envelope::own_envelope(const frame_format::sptr& format, int cell_symbols)
{
    for (int antenna = 0; antenna < format->spec().tx_antennas; antenna++) {
        const expected_frame frame(format, antenna);
        std::vector<float> power = frame.variance, cells(power.size() / cell_symbols);
        for (size_t n = 0; n < power.size(); n++)
            power[n] += std::norm(frame.known[n]);
        for (size_t n = 0; n < cells.size() * cell_symbols; n++)
            cells[n / cell_symbols] += power[n] / cell_symbols;
        std::sort(cells.begin(), cells.end());
        // The body's median counts, and a short body leaves the preamble much of the frame.
        const float typical =
            cells[cells.size() * format->body_length() / power.size() / 2] + 1e-9f;
        d_level = d_level && cells.front() > typical / 2 && cells.back() < 2 * typical;
        for (size_t scale = 0; (size_t(1) << scale) <= cells.size(); scale++) {
            d_peaks.resize(std::max(d_peaks.size(), scale + 1), 1);
            d_peaks[scale] =
                std::max(d_peaks[scale], highest_mean(power, cell_symbols << scale) / typical);
        }
    }
}

float own_envelope::peak(int cells) const
{
    return d_peaks[std::min<size_t>(std::ilogb(cells), d_peaks.size() - 1)];
}

} // namespace gr::otfs
