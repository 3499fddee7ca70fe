// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/path_profile.h"

#include "sync/detection.h"

namespace gr::otfs
{

namespace
{

//! LLRs of one lag. Noise passes the first once in 700 lags, which does for weighing them. It
//! passes the second once in a million, as moving the window needs.
constexpr float path_llr = 6.5f, certain_path_llr = 14;
//! Paths whose SNR over the preamble is beyond this count by amplitude, and no longer by power.
constexpr float carrier_knee_snr = 10;
//! Doppler that spans this many cycles of a chirp moves a path's peaks well towards the next lags.
constexpr double splitting_cycles = 0.4;
//! The first path lies where this share of the power has arrived, so a pulse's tail is not one.
constexpr double first_path_share = 0.1;
//! The share of a path that its tails take out of the window, by its distance inside the edge.
constexpr float lost_share[] = {0.15f, 0.03f, 0.006f};
//! The window moves by a tap only if that gains this share of the power, which is -35 dB.
constexpr float min_gain_per_tap = 3e-4f;

} // namespace

path_profile::path_profile(const sync_geometry& geometry)
    : d_geometry(geometry), d_shares(geometry.lags), d_certain_shares(geometry.lags),
      d_detection_weights(geometry.lags), d_carrier_weights(geometry.lags)
{
}

void path_profile::measure(const preamble_matcher& preamble, const pilot_matcher& pilots)
{
    const int length = d_geometry.preamble.length;
    const float energy = d_geometry.rx * (length + (pilots.distinct() ? pilots.energy() : 0));
    d_total = 0;
    const float penalty = lag_penalty(d_geometry.lags);
    for (int lag = 0; lag < d_geometry.lags; lag++) {
        float excess = preamble.powers()[lag] - preamble.terms();
        float found = detection_llr(preamble.powers()[lag], preamble.terms()) - penalty;
        if (pilots.distinct()) {
            excess += pilots.powers()[lag] - pilots.terms();
            found += detection_llr(pilots.powers()[lag], pilots.terms());
        }
        const float share = found > path_llr ? std::max(excess, 0.0f) / energy : 0;
        const float snr = share * length / d_geometry.tx;
        d_shares[lag] = share;
        d_certain_shares[lag] = found > certain_path_llr ? share : 0;
        d_total += share;
        d_detection_weights[lag] = snr / (1 + snr);
        d_carrier_weights[lag] = share > 0 ? 1 / std::sqrt(snr + carrier_knee_snr) : 0;
    }
    // A path whose Doppler is far from the carrier shows beside its own lag, on either side.
    const bool may_split =
        2 * d_geometry.max_doppler * d_geometry.preamble.chirp > splitting_cycles;
    for (int lag = 1; may_split && lag + 1 < d_geometry.lags; lag++)
        if (d_shares[lag] == 0 && d_shares[lag - 1] + d_shares[lag + 1] > 0)
            d_carrier_weights[lag] =
                1 / std::sqrt(carrier_knee_snr + (d_shares[lag - 1] + d_shares[lag + 1]) * length);
}

double path_profile::first_path() const
{
    double missing = first_path_share * d_total;
    for (int lag = 0; lag < d_geometry.lags; missing -= d_shares[lag++])
        if (missing < d_shares[lag])
            return lag + missing / d_shares[lag] - first_path_share;
    return d_geometry.lead();
}

double path_profile::width() const
{
    double mean = 0, squares = 0;
    for (int lag = 0; lag < d_geometry.lags && !empty(); lag++) {
        mean += lag * d_shares[lag] / d_total;
        squares += lag * lag * d_shares[lag] / d_total;
    }
    return std::sqrt(std::max(squares - mean * mean, 0.0));
}

int path_profile::place_window(int preferred, const std::vector<float>& weak) const
{
    const int taps = d_geometry.taps, last = d_geometry.lags - taps;
    const auto share = [&](int lag) { return std::max(d_certain_shares[lag], weak[lag]); };
    int best = std::clamp(preferred, 0, last);
    double least = INFINITY, inside = 0;
    for (int lag = 0; lag < taps - 1; lag++)
        inside += share(lag);
    for (int first = 0; first <= last && !empty(); first++) {
        inside += share(first + taps - 1) - (first ? share(first - 1) : 0);
        double loss = min_gain_per_tap * d_total * std::abs(first - preferred) - inside;
        for (int depth = 0; depth < int(std::size(lost_share)); depth++)
            loss += lost_share[depth] * (share(first + depth) + share(first + taps - 1 - depth));
        if (loss < least) {
            least = loss;
            best = first;
        }
    }
    return best;
}

} // namespace gr::otfs
