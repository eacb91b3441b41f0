#include "qlbgk/parallel/runtime.hpp"

#include <dlfcn.h>
#include <slepcsys.h>

#include <cstdlib>

#include "parallel/petsc.hpp"
#include "parallel/stages.hpp"

namespace qlbgk {
namespace {

/// OpenBLAS starts a thread per core in every unbound rank. It is looked up at run time because
/// the BLAS behind PETSc may be another.
void limit_blas_threads() {
  if (std::getenv("OPENBLAS_NUM_THREADS") != nullptr || std::getenv("OMP_NUM_THREADS") != nullptr) {
    return;
  }
  for (const char* setter : {"openblas_set_num_threads", "MKL_Set_Num_Threads"}) {
    if (void* symbol = dlsym(RTLD_DEFAULT, setter)) reinterpret_cast<void (*)(int)>(symbol)(1);
  }
}

}  // namespace

Runtime::Runtime(std::vector<std::string> petsc_options) : words_(std::move(petsc_options)) {
  limit_blas_threads();
  words_.insert(words_.begin(), {"qlbgk", "-no_signal_handler"});
  for (auto& word : words_) argv_.push_back(word.data());
  int argc = static_cast<int>(argv_.size());
  argv_.push_back(nullptr);
  char** argv = argv_.data();
  QLBGK_PETSC(SlepcInitialize(&argc, &argv, nullptr, nullptr));
  QLBGK_PETSC(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  register_log_stages();
}

Runtime::~Runtime() {
  forget_log_stages();
  static_cast<void>(SlepcFinalize());
}

}  // namespace qlbgk
