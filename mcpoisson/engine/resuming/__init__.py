"""What makes a run resumable: its checkpoint, and telling one model from another."""
