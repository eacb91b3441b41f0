#pragma once

// Plain calls of BLAS and LAPACK on one rank.

#include <vector>

#include "linalg/eigen.hpp"

namespace qlbgk::inline linalg {

/// c += factor a op(b), in single or double precision.
template <class Real>
void add_product(Real factor, const Matrix<Real>& a, const Matrix<Real>& b, Op op, Matrix<Real>& c);

/// Those of a symmetric tridiagonal matrix, in ascending order. None if the iteration fails.
std::vector<double> tridiagonal_eigenvalues(std::vector<double> diagonal, std::vector<double> hops);

/// For a symmetric matrix of a few rows, where SLEPc's set-up would cost more than the solve.
Eigensystem<double> small_eigen(Matrix<double> matrix);

}  // namespace qlbgk::inline linalg
