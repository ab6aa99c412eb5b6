"""From bytes to files, text, sheets and JSON documents. Nothing here knows a device."""
