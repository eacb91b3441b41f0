#pragma once

// BLAS, LAPACK and ScaLAPACK through the Fortran interface, which every build of them has. Trailing
// sizes are the lengths of the character arguments. For this folder's sources only.

#include <mpi.h>

#include <algorithm>
#include <cstddef>
#include <type_traits>

#include "linalg/matrix.hpp"
#include "parallel/narrow.hpp"

namespace qlbgk::fortran {

#if defined(QLBGK_HAVE_SCALAPACK)
inline constexpr bool have_scalapack = true;
#else
inline constexpr bool have_scalapack = false;
#endif

using Flag = const char*;
using Int = const int*;
using Length = std::size_t;

/// A dimension or an index, as an argument.
struct Size {
  explicit constexpr Size(std::size_t count)
      : value(narrow(count, "rows or columns of a matrix")) {}
  operator Int() const { return &value; }
  int value;
};
inline constexpr Size first(1);

inline Size leading(std::size_t rows) {
  return Size(std::max<std::size_t>(rows, 1));
}

/// The form of a routine for doubles, or its other one.
template <class Scalar, class Real, class Cplx>
auto* for_scalar(Real* real, Cplx* complex) {
  if constexpr (std::is_same_v<Scalar, double>) {
    return real;
  } else {
    return complex;
  }
}

template <class S>
using Gemm = void(Flag, Flag, Int, Int, Int, const S*, const S*, Int, const S*, Int, const S*, S*,
                  Int, Length, Length);
template <class S>
using Herk = void(Flag, Flag, Int, Int, const double*, const S*, Int, const double*, S*, Int,
                  Length, Length);
template <class S>
using Trsm = void(Flag, Flag, Flag, Flag, Int, Int, const S*, const S*, Int, S*, Int, Length,
                  Length, Length, Length);
template <class S>
using Potrf = void(Flag, Int, S*, Int, int*, Length);

// A block-cyclic operand is four arguments: values, first row, first column and descriptor.
template <class S>
using Pgemm = void(Flag, Flag, Int, Int, Int, const S*, const S*, Int, Int, Int, const S*, Int, Int,
                   Int, const S*, S*, Int, Int, Int);
template <class S>
using Pherk = void(Flag, Flag, Int, Int, const double*, const S*, Int, Int, Int, const double*, S*,
                   Int, Int, Int);
template <class S>
using Ptrsm = void(Flag, Flag, Flag, Flag, Int, Int, const S*, const S*, Int, Int, Int, S*, Int,
                   Int, Int);
template <class S>
using Pgeadd = void(Flag, Int, Int, const S*, const S*, Int, Int, Int, const S*, S*, Int, Int, Int);
template <class S>
using Ppotrf = void(Flag, Int, S*, Int, Int, Int, int*, Length);

extern "C" {
Gemm<float> sgemm_;
Gemm<double> dgemm_;
Gemm<Complex> zgemm_;
Herk<double> dsyrk_;
Herk<Complex> zherk_;
Trsm<double> dtrsm_;
Trsm<Complex> ztrsm_;
Potrf<double> dpotrf_;
Potrf<Complex> zpotrf_;
void dtrcon_(Flag, Flag, Flag, Int, const double*, Int, double*, double*, int*, int*, Length,
             Length, Length);
void dpbtrf_(Flag, Int, Int, double*, Int, int*, Length);
void dsterf_(Int, double*, double*, int*);
void dsyev_(Flag, Flag, Int, double*, Int, double*, double*, Int, int*, Length, Length);
void zgees_(Flag, Flag, const void*, Int, Complex*, Int, int*, Complex*, Complex*, Int, Complex*,
            Int, double*, int*, int*, Length, Length);
void zheevd_(Flag, Flag, Int, Complex*, Int, double*, Complex*, Int, double*, Int, int*, Int, int*,
             Length, Length);

int Csys2blacs_handle(MPI_Comm);
void Cfree_blacs_system_handle(int);
void Cblacs_gridinit(int*, Flag, int, int);
void Cblacs_gridexit(int);
Pgemm<double> pdgemm_;
Pgemm<Complex> pzgemm_;
Pherk<double> pdsyrk_;
Pherk<Complex> pzherk_;
Ptrsm<double> pdtrsm_;
Ptrsm<Complex> pztrsm_;
Pgeadd<double> pdgeadd_;
Pgeadd<Complex> pzgeadd_;
Ppotrf<double> pdpotrf_;
Ppotrf<Complex> pzpotrf_;
void pdtrtri_(Flag, Flag, Int, double*, Int, Int, Int, int*, Length, Length);
void pzheevd_(Flag, Flag, Int, Complex*, Int, Int, Int, double*, Complex*, Int, Int, Int, Complex*,
              Int, double*, Int, int*, Int, int*, Length, Length);
}

}  // namespace qlbgk::fortran
