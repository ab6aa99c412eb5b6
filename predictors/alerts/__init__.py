"""The alert engine: one pure function, `engine.step`. docs/how-it-works/alert-engine.md lists its promises."""
