// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimators/doppler_basis.h"

#include <Eigen/Eigenvalues>

#include <cmath>

namespace gr::otfs
{

doppler_basis::doppler_basis(const knot_grid& grid, double shift) : max_shift(shift)
{
    const int knots = grid.span_knots;
    Eigen::MatrixXd covariance(knots, knots);
    for (int a = 0; a < knots; a++)
        for (int b = 0; b < knots; b++) {
            const double turn = 2 * M_PI * max_shift * grid.spacing * (a - b);
            covariance(a, b) = a == b ? 1 : std::sin(turn) / turn;
        }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(covariance);
    double left = 1;
    for (int column = knots - 1; column >= 0 && left > 1e-6; column--) {
        const double value = solver.eigenvalues()[column];
        remainder.push_back(left -= value / knots);
        for (int k = 0; k < knots; k++)
            functions.push_back(solver.eigenvectors()(k, column) * std::sqrt(value));
    }
    size = remainder.size();
    for (int q = 0; q < size; q++)
        for (int p = 0; p <= q; p++)
            for (int k = 0; k < knots; k++)
                products.push_back(functions[q * knots + k] * functions[p * knots + k]);
}

int doppler_basis::needed(float share) const
{
    int count = 1;
    while (count < size && remainder[count - 1] > share)
        count++;
    return count;
}

std::vector<doppler_basis> doppler_bases(const knot_grid& grid)
{
    std::vector<doppler_basis> bases;
    for (const double scale : doppler_widths)
        bases.emplace_back(grid, scale * grid.max_shift);
    return bases;
}

} // namespace gr::otfs
