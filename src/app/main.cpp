#include "app/program.hpp"

int main(int argc, char** argv) {
  return static_cast<int>(qlbgk::run_program({argv + 1, argv + argc}));
}
