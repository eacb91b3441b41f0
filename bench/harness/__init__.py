"""The benchmark suites behind `bench/run`."""
