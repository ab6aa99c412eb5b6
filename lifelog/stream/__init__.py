"""The WebSocket that pushes readings, forecasts and alerts."""
