"""The serial link to a board or a wearable: its frames, its requests, and what they carry."""
