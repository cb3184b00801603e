// A call on geometric Brownian motion by Milstein's scheme, as a C++ programmer would first write it:
// <random>, mt19937_64, one thread. Usage: gbm STEPS PATHS. Prints the mean payoff and ns per step.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>

int main(int argc, char** argv) {
  long steps = argc == 3 ? std::atol(argv[1]) : 0, paths = argc == 3 ? std::atol(argv[2]) : 0;
  if (steps < 1 || paths < 1) {
    std::fputs("usage: gbm STEPS PATHS, both at least 1\n", stderr);
    return 2;
  }
  const double rate = 0.05, sigma = 0.2, h = 1.0 / steps, root_h = std::sqrt(h);
  std::mt19937_64 rng(1);
  std::normal_distribution<double> normal;
  auto start = std::chrono::steady_clock::now();
  double total = 0;
  for (long path = 0; path < paths; ++path) {
    double x = 1;
    for (long step = 0; step < steps; ++step) {
      double db = root_h * normal(rng);
      x += x * (rate * h + sigma * db + 0.5 * sigma * sigma * (db * db - h));
    }
    total += std::exp(-rate) * std::max(x - 1, 0.0);
  }
  std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
  std::printf("%.6f %.3f\n", total / paths, took.count() / (double(steps) * paths));
}
