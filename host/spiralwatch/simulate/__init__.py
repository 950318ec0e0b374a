"""A simulated river, pump and board, for the demo, the tests and the benchmarks."""
