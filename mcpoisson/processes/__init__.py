"""One file or folder for each process, and in `batches` what they return."""
