"""Where the log contradicts the model, and why."""
