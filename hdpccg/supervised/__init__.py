"""What the parsers that learn from treebanks share: the data, the grammar read off it, and the search."""
