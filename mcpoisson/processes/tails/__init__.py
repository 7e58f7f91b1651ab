"""The chance that a compound Poisson sum exceeds a threshold, however small it is."""
