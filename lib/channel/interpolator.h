// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::otfs
{

//! Complex samples with their parts apart, so that filters over them vectorize.
struct split_samples {
    std::vector<float> re, im;

    int size() const { return re.size(); }
    void resize(int count)
    {
        re.resize(count);
        im.resize(count);
    }
    void drop_front(int count)
    {
        re.erase(re.begin(), re.begin() + count);
        im.erase(im.begin(), im.begin() + count);
    }
};

//! A Kaiser-windowed sinc. Its error is under -65 dB within 0.34 of the sample rate.
class interpolator
{
public:
    static constexpr int length = 16;
    static constexpr int behind = 7, ahead = 8; //!< its reach on either side of a sample

    static const interpolator& instance();

    //! `x(n + fraction)` is the sum of `kernel[j] * x[n - behind + j]`, for a fraction in [0, 1].
    const float* kernel(double fraction) const
    {
        return &d_table[int(fraction * phases + 0.5) * length];
    }

private:
    static constexpr int phases = 4096;
    interpolator();

    std::vector<float> d_table;
};

} // namespace gr::otfs
