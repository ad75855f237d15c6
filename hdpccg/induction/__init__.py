"""HDP-CCG (Bisk & Hockenmaier 2013): a CCG learned from tagged text."""
