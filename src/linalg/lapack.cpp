#include "linalg/lapack.hpp"

#include <utility>

#include "linalg/fortran.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk::inline linalg {

using namespace fortran;

template <class Real>
void add_product(Real factor, const Matrix<Real>& a, const Matrix<Real>& b, Op op,
                 Matrix<Real>& c) {
  const Real one = 1;
  const auto flag = static_cast<char>(op);
  for_scalar<Real>(dgemm_, sgemm_)("N", &flag, Size(c.rows), Size(c.columns), Size(a.columns),
                                   &factor, a.values.data(), leading(a.rows), b.values.data(),
                                   leading(b.rows), &one, c.values.data(), leading(c.rows), 1, 1);
}

template void add_product(float, const Matrix<float>&, const Matrix<float>&, Op, Matrix<float>&);
template void add_product(double, const Matrix<double>&, const Matrix<double>&, Op,
                          Matrix<double>&);

std::vector<double> tridiagonal_eigenvalues(std::vector<double> diagonal,
                                            std::vector<double> hops) {
  int info = 0;
  dsterf_(Size(diagonal.size()), diagonal.data(), hops.data(), &info);
  if (info != 0) diagonal.clear();
  return diagonal;
}

Eigensystem<double> small_eigen(Matrix<double> matrix) {
  const std::size_t n = matrix.rows;
  std::vector<double> values(n);
  std::vector<double> work(34 * n + 1);
  int info = 0;
  dsyev_("V", "L", Size(n), matrix.values.data(), leading(n), values.data(), work.data(),
         Size(work.size()), &info, 1, 1);
  if (info != 0) throw SolverError("LAPACK's symmetric eigensolver did not converge");
  return {std::move(values), std::move(matrix)};
}

}  // namespace qlbgk::inline linalg
