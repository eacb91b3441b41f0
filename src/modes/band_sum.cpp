#include "modes/band_sum.hpp"

namespace qlbgk {

BandSum::BandSum(const Grid& grid, Detail detail)
    : grid_(grid),
      band_{Field(grid.points()), Field(detail == Detail::diagonal ? 0 : Band::link_count(grid)),
            Field(detail == Detail::complex_links ? Band::link_count(grid) : 0)} {}

void BandSum::queue(const Padded& column, double weight) {
  real_.push_back({column.data(), column.data(), weight});
}

void BandSum::queue(const Wave& wave, double weight) {
  queue(wave.real, weight);
  queue(wave.imag, weight);
  if (band_.imag.empty()) return;
  imag_.push_back({wave.imag.data(), wave.real.data(), weight});
  imag_.push_back({wave.real.data(), wave.imag.data(), -weight});
}

void BandSum::flush() {
  if (real_.empty()) return;
  const auto add_products = kernel::chosen().add_products;
  const std::size_t nx = grid_.cells(0);
  const std::size_t stride = Padded::row_stride(grid_);
  const auto add_links = [&](const Run& run) {
    if (run.mirrored) return;
    const std::size_t left = run.first + run.row * (stride - nx);
    const std::size_t right = run.partner + run.partner_row * (stride - nx);
    const std::size_t link = Band::link(grid_, run);
    add_products(real_.data(), real_.size(), left, right, run.length, &band_.real[link]);
    if (imag_.empty()) return;
    add_products(imag_.data(), imag_.size(), left, right, run.length, &band_.imag[link]);
  };
  for (std::size_t row = 0; row < all_rows(grid_).end; ++row) {
    add_products(real_.data(), real_.size(), row * stride, row * stride, nx,
                 &band_.diagonal[row * nx]);
    if (!band_.real.empty()) for_each_run(grid_, {row, row + 1}, add_links, true);
  }
  real_.clear();
  imag_.clear();
}

Band BandSum::reduce(const Communicator& comm) && {
  for (auto* part : {&band_.diagonal, &band_.real, &band_.imag}) {
    if (!part->empty()) comm.sum(*part);
  }
  return std::move(band_);
}

}  // namespace qlbgk
