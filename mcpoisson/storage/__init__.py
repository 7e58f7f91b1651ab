"""The file format of results and checkpoints, and writing files safely."""
