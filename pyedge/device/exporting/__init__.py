"""C sources with a model in them, for someone else's firmware."""
