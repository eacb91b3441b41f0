#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "banded/band.hpp"
#include "linalg/eigen.hpp"

namespace qlbgk::banded {

/// All of them, by ascending real part, in rows^2 width operations. None if the iteration fails.
/// Those of a complex band may have lost half of their digits.
std::vector<Complex> eigenvalues(const Band& band);

/// The V with A V = V diag(values) and V^T V = 1, in rows width^2 operations a column. It improves
/// the values of a complex band, and needs all of them. Those of a real one may be the lowest few.
/// None if the result fails its check, as it does where A is nearly defective.
std::optional<Planes<double>> eigenvectors(const Band& band, std::vector<Complex>& values);

/// All eigenvalues of a real symmetric matrix, and as many of the first eigenvectors as are
/// `wanted` for those values. It takes them from the band where it can, and else from the dense
/// solver.
Eigensystem<double> lowest_pairs(
    Matrix<double> h, const std::function<std::size_t(const std::vector<double>&)>& wanted);

}  // namespace qlbgk::banded
