// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/clip.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs
{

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
