"""One module for each way out. Each has `send(device, payload, ttl_s)`, which gives a Result or raises."""
