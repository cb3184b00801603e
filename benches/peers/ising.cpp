// Gibbs sweeps of the Ising model on a torus, as a C++ programmer would first write them: <random>,
// mt19937_64, one thread, and a table of the five conditional probabilities.
// Usage: ising SIDE THETA SWEEPS. Prints the mean energy per site and ns per site update.
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const int side = std::atoi(argv[1]);
  const double theta = std::atof(argv[2]);
  const long sweeps = std::atol(argv[3]);
  if (side < 3 || sweeps < 1) return 2;

  std::mt19937_64 rng(1);
  std::uniform_real_distribution<double> uniform;
  double up[5];
  for (int count = 0; count < 5; ++count) up[count] = 1 / (1 + std::exp(-2 * theta * (2 * count - 4)));
  std::vector<int> spins(side * side);
  for (int& spin : spins) spin = uniform(rng) < 0.5 ? 1 : -1;
  auto field = [&](int row, int column) {
    int above = row ? row - 1 : side - 1, below = row + 1 < side ? row + 1 : 0;
    int left = column ? column - 1 : side - 1, right = column + 1 < side ? column + 1 : 0;
    return spins[above * side + column] + spins[below * side + column] + spins[row * side + left] +
           spins[row * side + right];
  };
  long energy = 0;
  for (int site = 0; site < side * side; ++site) energy -= spins[site] * field(site / side, site % side);
  energy /= 2;

  auto start = std::chrono::steady_clock::now();
  double total = 0;
  for (long sweep = 0; sweep < sweeps; ++sweep) {
    for (int row = 0; row < side; ++row) {
      for (int column = 0; column < side; ++column) {
        int sum = field(row, column), &spin = spins[row * side + column];
        int next = uniform(rng) < up[(sum + 4) / 2] ? 1 : -1;
        energy -= (next - spin) * sum;
        spin = next;
      }
    }
    total += energy;
  }
  std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
  const double updates = double(sweeps) * side * side;
  std::printf("%.6f %.3f\n", total / updates, took.count() / updates);
}
