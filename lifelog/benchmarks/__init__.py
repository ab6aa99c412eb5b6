"""Speed and memory, each beside its baseline. A module with `run() -> dict[str, float]` is a benchmark."""
