"""The checks of `lifelog doctor`: what stands between this server and an alarm on a phone."""
