"""Getting alerts to devices and inboxes."""
