// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/kernel/waveform/waveform.h>

#include <Eigen/Core>

namespace gr::otfs::kernel {

namespace {

using Matrix = Eigen::Matrix<cfloat, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Multiplies a grid from the left, or from the right to work along its rows.
class MatrixTransform : public GridTransform
{
public:
    struct Factors {
        Matrix to_slots;
        Matrix to_grid;
        bool along_rows;
    };

    MatrixTransform(int M, int N, std::shared_ptr<const Factors> factors)
        : factors_(std::move(factors)), input_(M, N)
    {
        const int size = factors_->along_rows ? N : M;
        require(factors_->to_slots.rows() == size, "the waveform's matrix has ",
                factors_->to_slots.rows(), " rows: give it ", size);
    }

    void to_slots(const cfloat* grid, cfloat* slots) override
    {
        multiply(factors_->to_slots, grid, slots);
    }
    void to_grid(const cfloat* slots, cfloat* grid) override
    {
        multiply(factors_->to_grid, slots, grid);
    }

private:
    void multiply(const Matrix& factor, const cfloat* in, cfloat* out)
    {
        input_ = Eigen::Map<const Matrix>(in, input_.rows(), input_.cols());
        const bool along_rows = factors_->along_rows;
        Eigen::Map<Matrix>(out, input_.rows(), input_.cols()).noalias() =
            (along_rows ? input_ : factor) * (along_rows ? factor : input_);
    }

    std::shared_ptr<const Factors> factors_;
    Matrix input_;
};

} // namespace

Waveform Waveform::of_matrix(std::string name, Domain domain, std::vector<cfloat> matrix)
{
    require(domain == Domain::spread || domain == Domain::delay_sequence,
            "a matrix cannot promise what that domain does: use spread or delay_sequence");
    const Eigen::Index size = std::lround(std::sqrt(matrix.size()));
    require(size > 0 && static_cast<size_t>(size * size) == matrix.size(), "the matrix has ",
            matrix.size(), " entries: give a square one");
    auto factors = std::make_shared<MatrixTransform::Factors>();
    factors->along_rows = domain == Domain::delay_sequence;
    factors->to_slots = Eigen::Map<const Matrix>(matrix.data(), size, size);
    if (factors->along_rows)
        factors->to_slots.transposeInPlace();
    factors->to_grid = factors->to_slots.adjoint();
    return {std::move(name), domain,
            [factors](int M, int N) { return std::make_unique<MatrixTransform>(M, N, factors); }};
}

} // namespace gr::otfs::kernel
