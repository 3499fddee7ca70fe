// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/policy.h"

#include "common/require.h"

namespace gr::otfs
{
namespace
{

constexpr stage_choice fast_stages{estimator_type::frequency_domain,
                                   equalizer_type::frequency_domain};
constexpr stage_choice exact_stages{estimator_type::bayesian, equalizer_type::banded};
// For a baseline that is given a wide channel: only the Bayesian estimator takes one as it is.
constexpr stage_choice known_wide_stages{estimator_type::bayesian,
                                         equalizer_type::frequency_domain};
// Past this many taps, the exact stages would spend a hundred frames' time on one lost frame.
constexpr int max_narrow_taps = 64;

// Frames that decode at all do so within these.
constexpr attempt_limits full_attempt{16, 3};
// With the exact stages to fall back on, the fast ones need not persist.
constexpr attempt_limits brief_attempt{3, 1};

// A frame that fails with under these shares of its tolerable noise had some other trouble.
constexpr float ample_for_slow_channel = 0.3f, ample_for_clipping = 0.15f;
// Heavy clipping of a dense constellation leaves no soft data to show it. Assuming this level makes
// the first decisions good enough to estimate the real one.
constexpr float assumed_clip_db = 2;

channel_prior only_band(int width_index)
{
    channel_prior prior;
    prior.band.width_index = width_index;
    return prior;
}

} // namespace

//! One frame's attempts, and what is left of its budget.
class attempt_policy::frame_run
{
public:
    frame_run(const attempt_policy& policy, turbo_loop& loop, const frame_job& job,
              const frame_result& result)
        : p(policy), d_loop(loop), d_job(job), d_result(result), d_budget(policy.budget(job))
    {
    }

    bool try_fast_path()
    {
        if (p.d_fast_path_only)
            return attempt(fast_stages, d_job.statistics);
        // Half the budget is kept for the exact stages, unless the receiver is short of time.
        const int passes = d_job.effort < 1 ? d_budget : d_budget / 2;
        return passes > 0 &&
               d_loop.attempt(fast_stages, d_job.statistics,
                              {std::min(passes, brief_attempt.passes), brief_attempt.patience});
    }

    void try_known_channel()
    {
        attempt(p.d_fast_path_only ? known_wide_stages : exact_stages, *d_job.prediction);
    }

    void try_exact_stages()
    {
        const auto& prediction = d_job.prediction;
        // The carrier may be off the spectrum's centre, and a path outside the band would spoil the
        // prediction of a block that has no pilots.
        const auto unguided =
            only_band(p.d_has_blind_blocks ? doppler_band::wide : doppler_band::nominal);
        const auto& first_prior = prediction ? *prediction : unguided;
        if (attempt(exact_stages, first_prior))
            return;
        if (p.d_has_blind_blocks && passes_left() > 0 &&
            d_loop.attempt_with_slips(exact_stages, first_prior, limits().passes))
            return;
        // Pilots that cannot resolve the format's whole Doppler band still do for a slow channel.
        // With no code to help, wrong decisions alone fill most of the tolerable noise.
        const bool try_slow = noise_under(d_job.scheme.coded() ? ample_for_slow_channel : 1);
        if (try_slow && attempt(exact_stages, only_band(doppler_band::nearly_still)))
            return;
        if (p.d_has_blind_blocks && !prediction)
            attempt(exact_stages, only_band(doppler_band::widest)); // it seldom loses lock twice
        else if (try_slow || prediction)
            attempt(exact_stages,
                    unguided); // a wrong start must neither cost the frame nor be its result
    }

private:
    int passes_left() const { return d_budget - d_loop.passes(); }

    bool noise_under(float share) const
    {
        return d_loop.linear().noise() < share * tolerable_noise(d_job.scheme);
    }

    //! A user who sets the budget may want it all spent on one attempt.
    attempt_limits limits() const
    {
        return {p.d_options.max_passes ? passes_left()
                                       : std::min(passes_left(), full_attempt.passes),
                full_attempt.patience};
    }

    bool attempt(stage_choice stages, const channel_prior& prior)
    {
        if (passes_left() <= 0)
            return false;
        if (d_loop.attempt(stages, prior, limits()))
            return true;
        return passes_left() > 0 && p.d_options.declip && !d_result.clip_db &&
               d_job.scheme.coded() && noise_under(ample_for_clipping) &&
               d_loop.assume_clipping(assumed_clip_db, limits());
    }

    const attempt_policy& p;
    turbo_loop& d_loop;
    const frame_job& d_job;
    const frame_result& d_result;
    const int d_budget;
};

attempt_policy::attempt_policy(const frame_format::sptr& format, const engine_options& options)
    : d_options(options)
{
    require(format != nullptr, "the engine needs a format");
    require(options.max_passes >= 0 && options.max_passes <= max_budget, "max_passes is ",
            options.max_passes, "; it must be from 1 to ", max_budget,
            ", or 0 to leave it to the engine");
    const int width = format->spec().tx_antennas * format->channel_taps();
    d_fast_path = options.fast_path && suits_frequency_domain(*format);
    d_fast_path_only = d_fast_path && format->channel_taps() > max_narrow_taps;
    d_has_blind_blocks = format->spec().blocks > 1;
    require(d_fast_path || width <= max_banded_width, "transmit antennas times channel taps is ",
            width, " and the limit is ", max_banded_width,
            " without the fast path; lower max_delay_s, or use fast_path with plain known rows, "
            "one or two transmit antennas, and slots shorter than a quarter of a Doppler cycle");
}

int attempt_policy::budget(const frame_job& job) const
{
    return std::max(
        1, int(job.effort * (d_options.max_passes ? d_options.max_passes : default_budget)));
}

bool attempt_policy::run(turbo_loop& loop, const frame_job& job, const frame_result& result) const
{
    frame_run frame(*this, loop, job, result);
    bool fast = false;
    if (job.prediction && job.prediction->exact) {
        frame.try_known_channel();
    } else {
        fast = d_fast_path && frame.try_fast_path();
        if (!fast && !d_fast_path_only)
            frame.try_exact_stages();
    }
    if (result.crc_ok && job.effort == 1 && (job.survey || result.clipping))
        loop.survey();
    return fast;
}

} // namespace gr::otfs
