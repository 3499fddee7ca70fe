// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::otfs
{

//! A power spectrum, lowest frequency first, that can be read `margin` bins beyond either end.
class power_spectrum
{
public:
    static constexpr int margin = 16;

    explicit power_spectrum(int bins, float value = 0) : d_values(bins + 2 * margin, value) {}

    int bins() const { return d_values.size() - 2 * margin; }
    float* data() { return &d_values[margin]; }
    const float* data() const { return &d_values[margin]; }
    //! After a change: continue the spectrum around the circle.
    void wrap();
    //! Become `scale` times the mean of each bin of `other` and its two neighbours.
    void smooth(const power_spectrum& other, float scale = 1);

private:
    volk::vector<float> d_values;
};

//! Bins that stand over the wanted signal.
struct raised_band {
    int first, end; //!< `end` lies past the last bin if the band wraps around
    //! The geometric mean of its steepest rise and its steepest fall, as a ratio of powers.
    float contrast;

    //! Call `visit(bin)` for each, in a spectrum of `bins`.
    template <typename Visit>
    void for_each_bin(int bins, Visit visit) const
    {
        for (int bin = first; bin < end; bin++)
            visit(bin < bins ? bin : bin - bins);
    }
};

/*!
 * \brief Find the runs of bins over `threshold`, in a spectrum where the wanted signal is 1.
 *
 * Height alone does not tell another signal from a peak of frequency-selective fading. Edges do:
 * echoes within a short delay cannot change the spectrum much from one bin to the next few. A bin
 * is compared with those `reach` and `reach + 2` away. Nothing under 1 counts, so that a null of
 * the fading is no edge.
 */
void find_raised_bands(const power_spectrum& spectrum, float threshold, int reach,
                       std::vector<raised_band>& bands);

} // namespace gr::otfs
