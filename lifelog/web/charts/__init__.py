"""Charts are described once, as a Scene, and drawn as SVG for pages and as vectors for the PDF."""
