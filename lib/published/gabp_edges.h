// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

namespace gr::otfs
{

/*!
 * \brief The messages between received values and data symbols in Ito et al.'s Algorithm 1.
 *
 * Node n, one of the K subcarriers of slot l, sees symbol (j, k) through
 * `gamma_u = structure[n, u, k] spreading[l, j, k]`. The sums over the U paths therefore depend on
 * (n, k) alone. The caller makes them, and an edge costs the same however many paths there are.
 */
class gabp_edges
{
public:
    using complex = std::complex<float>;
    static constexpr int max_symbols = 2048; //!< 100 MB of edges

    //! With g the structure, and h and psi a node's replica of the path gains and its variance.
    struct node_sums {
        const complex* gain;      //!< [N, K]: the sum over u of h g
        const complex* cross;     //!< [N, K]: of psi conj(omega) g
        const float* uncertainty; //!< [N, K]: of psi |g|^2
        const complex* residual;  //!< [N]: the received value less every replica
        const float* variance;    //!< [N]: the residual's, noise included
        float noise_power;
    };

    //! `spreading` is [L, L, K], and zero for a cell without data.
    gabp_edges(const complex* spreading, int slots, int rows);

    int slots() const { return d_slots; }
    int rows() const { return d_rows; }

    //! Lines 1 to 3: nothing is known of the data.
    void reset();
    //! Lines 17 to 22, and the sums (55) over all nodes, as [L, K]: r / psi^r and 1 / psi^r.
    void combine(const node_sums& nodes, float damping, complex* matched, float* precision);
    //! Add the symbols' priors [L, K], in the form of combine()'s results, ahead of denoise().
    void add_priors(const complex* matched, const float* precision);
    //! Lines 23 to 26. Gives [N, K]: the mean and variance of a slot's samples as each node has
    //! them.
    void denoise(int bits_per_symbol, complex* mean, float* variance);

    static constexpr int width = 16; //!< delay rows that lie side by side
    struct alignas(64) triple {
        float re[width], im[width], real[width];
    };

private:
    int d_slots, d_rows, d_groups;
    // Each is indexed [slot or node][group of rows][Doppler bin].
    std::vector<triple> d_spreading; //!< w and |w|^2
    std::vector<triple> d_replicas;  //!< w x and |w|^2 psi^x
    std::vector<triple> d_beliefs;   //!< mu and rho
    std::vector<triple> d_totals;    //!< of the beliefs, over the nodes
};

} // namespace gr::otfs
