"""The former name of short_text.py."""

from .short_text import shorten as shorten
