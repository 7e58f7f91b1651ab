"""The Poisson law, one file for each algorithm that samples it, and the continuous laws."""
