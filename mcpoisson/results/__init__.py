"""What a run returns: `Result` and `Sweep`, and pooling and loading them."""
