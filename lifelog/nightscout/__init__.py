"""The Nightscout v1 protocol, for uploaders and followers."""
