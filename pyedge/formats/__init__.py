"""Recordings, models and tables, in pyedge's formats and other people's."""
