"""The size of every test and the coverage of every interval, on simulated yields with the faults of real ones."""
