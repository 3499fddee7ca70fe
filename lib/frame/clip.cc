// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/clip.h"

#include "common/require.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{

float clip_amplitude(double clip_db)
{
    require(clip_db >= -60, "clip_db is ", clip_db,
            "; it must be -60 or more, or inf for no clipping");
    return std::pow(10.0f, float(clip_db / 20));
}

void clip(const gr_complex* in, gr_complex* out, size_t count, float amplitude)
{
    if (std::isinf(amplitude)) {
        if (in != out)
            std::copy_n(in, count, out);
        return;
    }
    // No branch, so that the loop vectorizes: the factor is exactly 1 below the limit.
    for (size_t i = 0; i < count; i++) {
        const float re = in[i].real(), im = in[i].imag();
        const float factor = amplitude / std::max(std::sqrt(re * re + im * im), amplitude);
        out[i] = {re * factor, im * factor};
    }
}

} // namespace gr::otfs
